"""The arrays and settings that the library is given, checked."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.arrays import Bits, Floats
from ..base.errors import UsageError, require
from ..base.scalars import quoted
from ..decoder.odds import LLR_CAP

Setting = TypeVar("Setting")
Item = TypeVar("Item", bound=np.generic)


def setting(value: Setting | None, kind: type[Setting]) -> Setting:
    require(value is None or isinstance(value, kind), f"{quoted(value)} is not a {kind.__name__}")
    return kind() if value is None else value


def as_numbers(values: ArrayLike, name: str, kinds: str = "biuf") -> NDArray[Any]:
    """`kinds` are NumPy's letters for kinds of number."""
    try:
        array = np.asarray(values)
        array = array.astype(np.float64) if array.dtype == object else array
    except (ValueError, TypeError, OverflowError):
        raise UsageError(f"the {name} are not an array of numbers") from None
    require(array.dtype.kind in kinds, f"the {name} must be {'real ' * ('c' not in kinds)}numbers, not {array.dtype}")
    return array


def as_bits(bits: ArrayLike) -> Bits:
    values = as_numbers(bits, "bits")
    require(bool(((values == 0) | (values == 1)).all()), "bits must be 0 or 1")
    return np.array(values, np.uint8, order="C")


def as_llrs(llrs: ArrayLike) -> Floats:
    values = as_numbers(llrs, "LLRs").astype(np.float64)
    require(not np.isnan(values).any(), "an LLR is NaN")
    return np.array(np.clip(values, -LLR_CAP, LLR_CAP), np.float32, order="C")


def in_blocks(values: NDArray[Item], name: str, block: tuple[int, ...]) -> NDArray[Item]:
    """A row for each block. A shape that would put the values in another order is refused."""
    size, shape = math.prod(block), values.squeeze().shape
    require(values.size % size == 0, f"{values.size} {name} are not whole blocks of {size}")
    in_order = len(shape) < 2 or shape[-1] % size == 0 or shape[-len(block) :] == block or shape[1:] == block[-1:]
    shapes = dict.fromkeys((f"(n, {', '.join(map(str, block))})", f"(n, {size})"))
    require(
        in_order or not values.size,
        f"{name} of shape {values.shape} cannot be used: give {', '.join(shapes)} or a flat array",
    )
    return values.reshape(-1, size)
