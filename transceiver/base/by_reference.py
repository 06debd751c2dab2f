"""This module passes a large named tuple of arrays to kernels as one pointer.

numba would pass each word of each array as an argument of its own. For a window that is hundreds, in every call of
every function, and they take half of the time to compile.
"""

import hashlib
import struct
from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import typeof, types
from numba.core.datamodel import default_manager
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

from .errors import require

_ARRAY_WORDS = ("meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides")
_NEWEST_KNOWN = "0.68"

Fields = TypeVar("Fields", bound=tuple[Any, ...])


def _words(value: Any) -> Iterator[int]:
    """Yield the machine words of arrays, whole numbers and tuples of those, as numba lays them out.

    No array has an owner there, so `_Reference` keeps them alive.
    """
    if isinstance(value, np.ndarray):
        yield from (0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
    elif isinstance(value, tuple):
        for member in value:
            yield from _words(member)
    else:
        yield value


class _Reference:
    """A reference keeps a tuple's arrays alive while kernels use them. To Python it reads like the tuple."""

    def __init__(self, fields: Any) -> None:
        vars(self).update(fields._asdict())
        self._fields = fields
        self._memory = np.fromiter(_words(fields), np.int64)
        self._address = self._memory.ctypes.data
        self._numba_type_ = _ReferenceType(typeof(fields))

    def __iter__(self) -> Iterator[Any]:
        yield from self._fields


@cache
def require_known_layout() -> None:
    """Refuse a numba whose arrays are laid out differently.

    `_words` writes what is private to numba. If that has changed, the kernels would read the wrong memory.
    """
    model = default_manager.lookup(types.Array(types.float32, 2, "C"))
    require(
        tuple(getattr(model, "_fields", ())) == _ARRAY_WORDS and struct.calcsize("P") == 8,
        f"numba {numba.__version__} lays out its arrays in a way that this version of transceiver does not know: "
        f"install a 64-bit numba {_NEWEST_KNOWN} or earlier",
    )


def by_reference(fields: Fields) -> Fields:
    require_known_layout()
    return cast(Fields, _Reference(fields))


def address_of(reference: Any) -> int:
    """Return the pointer that kernels get for what `by_reference` gave."""
    return int(reference._address)


class _ReferenceType(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"{target.instance_class.__name__}_{hashlib.sha256(target.name.encode()).hexdigest()[:12]}")


@register_model(_ReferenceType)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _ReferenceType) -> None:
        super().__init__(manager, reference, manager.lookup(types.voidptr).get_value_type())


@unbox(_ReferenceType)
def _unbox(_: Any, reference: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(reference, "_address")
    pointer = context.pyapi.long_as_voidptr(address)
    context.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _ReferenceType

    def generic_resolve(self, reference: _ReferenceType, name: str) -> Any:
        return reference.target[reference.target.fields.index(name)]


@lower_getattr_generic(_ReferenceType)
def _load_field(context: Any, builder: Any, reference: _ReferenceType, pointer: Any, name: str) -> Any:
    fields = builder.bitcast(pointer, context.get_value_type(reference.target).as_pointer())
    index = [context.get_constant(types.int32, i) for i in (0, reference.target.fields.index(name))]
    field = builder.load(builder.gep(fields, index, inbounds=True))
    field.set_metadata("invariant.load", builder.module.add_metadata([]))  # so that loops need not load it again
    return field
