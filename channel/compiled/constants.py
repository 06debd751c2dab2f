"""This module provides values that are known when a kernel is compiled.

numba compiles a kernel once for each type of argument. So a value that has a type of its own is a constant there.
"""

from collections import namedtuple
from typing import Any, cast

Constant = Any  # in a kernel, an argument whose type stands for a value


def new_constant(value: object, type_name: str, module: str, **fields: int) -> Constant:
    """Return an object of a new type that stands for a value.

    Kernels can read `fields` as attributes. numba's cache will ask `module` for the type by its name.
    """
    kind = cast(Any, namedtuple)(type_name, list(fields), module=module)
    kind.value = value
    return kind(**fields)


def value_of(numba_type: Any) -> Any:
    """Return the value that a constant stands for, given its type as the compiler has it."""
    return numba_type.instance_class.value
