"""This module is the one place that decides what the shape and the dtype of a library argument mean."""

import math
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channel.modulation.interface import Modulation
from channel.modulation.interleaver import MAX_BITS
from channel.snr import noise_variance

from ..base.arrays import Floats
from ..base.errors import UsageError, require
from ..base.scalars import quoted
from ..decoder.vector.arithmetic import LLR_CAP

Setting = TypeVar("Setting")
Item = TypeVar("Item", bound=np.generic)
PIECE = 1 << 17  # values that are worked on at a time; they fit a second-level cache
_FEWEST_TO_TELL = 48  # a whole block of the smallest code


def setting(value: Setting | None, kind: type[Setting]) -> Setting:
    require(value is None or isinstance(value, kind), f"{quoted(value)} is not a {kind.__name__}")
    return kind() if value is None else value


def as_numbers(values: ArrayLike, name: str, kinds: str = "biuf") -> NDArray[Any]:
    """Return an argument as an array of numbers. `kinds` are NumPy's letters for kinds of number."""
    require(not np.ma.is_masked(values), f"some of the {name} are masked: fill them first (an LLR of 0 is not heard)")
    try:
        array = np.asarray(values)
        array = array.astype(np.float64) if array.dtype == object else array
    except (ValueError, TypeError, OverflowError):
        raise UsageError(f"the {name} are not an array of numbers") from None
    wanted = "numbers" if "c" in kinds else "real numbers"
    require(array.dtype.kind in kinds, f"the {name} must be {wanted}, not {array.dtype}")
    return array


def flat_piece(values: NDArray[Item], piece: slice) -> NDArray[Item]:
    """Return a stretch of an array's values, in order. At most that stretch is copied."""
    if values.flags.c_contiguous or values.ndim == 1 or not any(values.strides):
        return values.reshape(-1)[piece]
    return values.flat[piece]


def pieces_of(values: NDArray[Item]) -> Iterator[NDArray[Item]]:
    """Yield an array's values in order, a few at a time, so that work on them needs no copy of the whole."""
    for start in range(0, values.size, PIECE):
        yield flat_piece(values, slice(start, start + PIECE))


def as_bits(bits: ArrayLike) -> NDArray[Any]:
    """Return an array of 0s and 1s. It is not copied, and so keeps its dtype."""
    values = as_numbers(bits, "bits")
    if values.dtype.kind == "f":
        are_bits = all(((piece == 0) | (piece == 1)).all() for piece in pieces_of(values))
    else:
        are_bits = not values.size or (values.max() <= 1 and (values.dtype.kind != "i" or values.min() >= 0))
    require(bool(are_bits), "bits must be 0 or 1")
    return values


def _signed(values: ArrayLike, name: str, kinds: str) -> NDArray[Any]:
    """Return an array whose signs tell the bits.

    Bits themselves are refused, as is arithmetic that has wrapped round, since both would be misread.
    """
    array = as_numbers(values, name, kinds)
    advice = f"{name} are positive for a 0 and negative for a 1, such as 1 - 2.0 * bits"
    require(array.dtype.kind not in "bu" or not array.size, f"an array of {array.dtype} holds no {name}: {advice}")
    # Any real signal shows a negative value in its first piece.
    if array.size < _FEWEST_TO_TELL or not all(
        piece.real.min() >= 0 and not piece.imag.any() for piece in pieces_of(array)
    ):
        return array
    lowest = array.real.min()
    highest = array.real.max()
    low = float(lowest)
    high = float(highest)
    looks_like_bits = (low, high) == (0, 1) or any(
        low + high == 2**n or math.isclose(high, (2**n - 1) * low, rel_tol=1e-3) for n in (8, 16, 32, 64)
    )
    is_two_valued = all(((piece == lowest) | (piece == highest)).all() for piece in pieces_of(array))
    require(
        not (looks_like_bits and is_two_valued and low < high),
        f"all the {name} are {low:g} or {high:g}, but {advice}",
    )
    return array


def as_llrs(llrs: ArrayLike) -> NDArray[Any]:
    """Return an array of LLRs. It is not copied, so pass each piece of it through `capped_llrs`."""
    values = _signed(llrs, "LLRs", "biuf")
    has_nan = values.dtype.kind == "f" and values.size and np.isnan(values.min())
    require(not has_nan, "an LLR is NaN")
    return values


def capped_llrs(llrs: NDArray[Any]) -> Floats:
    """Return a copy of some LLRs as the decoder takes them."""
    capped: Floats = np.clip(llrs, -LLR_CAP, LLR_CAP).astype(np.float32, copy=False)
    return capped


def in_blocks(values: NDArray[Item], name: str, block: tuple[int, ...]) -> NDArray[Item]:
    """Reshape to a row for each block. A shape that would put the values in another order is refused."""
    size = math.prod(block)
    shape = values.squeeze().shape
    require(values.size % size == 0, f"{values.size} {name} are not whole blocks of {size}")
    in_order = len(shape) < 2 or shape[-1] % size == 0 or shape[-len(block) :] == block or shape[1:] == block[-1:]
    shapes = dict.fromkeys((f"(n, {', '.join(map(str, block))})", f"(n, {size})"))
    require(
        in_order or not values.size,
        f"{name} of shape {values.shape} cannot be used: give {', '.join(shapes)} or a flat array",
    )
    return values.reshape(-1, size)


def as_stream(values: NDArray[Item], name: str) -> NDArray[Item]:
    require(values.squeeze().ndim < 2, f"push takes a flat array of {name}, not one of shape {values.shape}")
    return values.ravel()


def as_symbols(symbols: ArrayLike, modulation: Modulation) -> NDArray[Any]:
    """Return received symbols, which are real or complex, and are not copied.

    QAM's may also be given as real pairs of I and Q along the last axis, which become complex numbers.
    """
    values = np.atleast_1d(_signed(symbols, "symbols", "biufc"))
    wide = np.result_type(values.dtype, np.float64)
    is_in_range = all((np.abs(piece.astype(wide)) <= 1e7).all() for piece in pieces_of(values))
    require(is_in_range, "a symbol is NaN or out of range")
    if modulation.dimensions == 1 or values.dtype.kind == "c" or not values.size:
        return values
    require(
        values.ndim > 1 and values.shape[-1] == 2,
        f"{modulation.name} takes complex symbols, or real ones as I and Q of shape (n, 2), not {values.shape}",
    )
    return np.ascontiguousarray(values, np.float32).view(np.complex64)[..., 0]


def as_snrs(esn0_db: ArrayLike, shape: tuple[int, ...]) -> NDArray[Any]:
    """Return the Es/N0 of each symbol of this shape, as a view that takes no memory."""
    snrs = as_numbers(esn0_db, "Es/N0", "iuf")
    require(not (snrs.size and np.isnan(snrs.min())), "an Es/N0 is NaN")
    try:
        return np.broadcast_to(snrs, shape)
    except ValueError:
        raise UsageError(f"Es/N0 of shape {snrs.shape} does not fit symbols of shape {shape}") from None


def variances_at(snrs: NDArray[Any]) -> NDArray[np.float64]:
    """Return the noise variance at each of a flat piece of SNRs. Most often they are all one."""
    if snrs.min() == snrs.max():
        return np.full(len(snrs), noise_variance(float(snrs[0])))
    levels, places = np.unique(snrs, return_inverse=True)
    return np.array([noise_variance(level) for level in levels.tolist()])[places]


def as_transmissions(values: NDArray[Item], bits_each: int) -> NDArray[Item]:
    """Reshape to a row for each transmission, taking the last axis as one transmission."""
    require(
        values.shape[-1] * bits_each <= MAX_BITS,
        f"a transmission may have {MAX_BITS:,} bits: give a row for each, or interleave=False",
    )
    return values.reshape(math.prod(values.shape[:-1]), values.shape[-1])
