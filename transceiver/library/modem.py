"""These public functions modulate bits and demap symbols."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channel.modulation import Modulation, modulation_named

from ..base.arrays import Floats
from ..base.errors import require
from ..base.kernels import require_compiler
from ..base.scalars import plain
from ..code.braided_code import Code
from .array_arguments import as_bits, as_symbols, as_transmissions, as_variances


def _settings(name: str, block_size: int | None, interleave: bool | None) -> tuple[Modulation, int | None]:
    require_compiler()
    require(plain(interleave) in (None, True, False), "interleave must be True or False")
    require(block_size is None or interleave is None or bool(interleave), "block_size is for the interleaver")
    return modulation_named(plain(name)), None if block_size is None else Code(block_size=block_size).block_size


def modulate(
    bits: ArrayLike, modulation: str = "bpsk", *, block_size: int | None = None, interleave: bool | None = None
) -> NDArray[np.complex64]:
    """Map coded bits to symbols of unit mean energy, along the last axis.

    With `interleave=False` this is the textbook mapper: each symbol takes the next bits, the first half for I and the
    rest for Q, in Gray labels that start at the highest level. A stream may then be cut anywhere between symbols.

    >>> (modulate([0, 0, 0, 1, 1, 1, 1, 0], "16qam", interleave=False) * 10**0.5).round()
    array([ 3.+1.j, -1.-3.j], dtype=complex64)

    Otherwise QAM interleaves and scrambles each row as one transmission, so `demap` must be given the same rows and
    `block_size`. Give that if each row is one block: its information bits then get the most reliable places.

    >>> (modulate([0, 1, 1, 0, 1, 1, 0, 0], "16qam") * 10**0.5).round()
    array([ 3.+3.j, -1.-1.j], dtype=complex64)
    """
    used, block_size = _settings(modulation, block_size, interleave)
    values = np.atleast_1d(as_bits(bits))
    require(
        values.shape[-1] % used.bits == 0,
        f"{values.shape[-1]} bits are not whole symbols of {used.bits}: the last axis of {values.shape} is modulated",
    )
    if interleave is None or interleave:
        samples = used.modulate(as_transmissions(values, 1), block_size)
    else:
        samples = used.modulate_in_order(values.ravel())
    symbols = samples.view(np.complex64) if used.dimensions == 2 else samples.astype(np.complex64)
    return symbols.reshape(*values.shape[:-1], values.shape[-1] // used.bits)


def demap(
    symbols: ArrayLike,
    esn0_db: ArrayLike,
    modulation: str = "bpsk",
    *,
    block_size: int | None = None,
    interleave: bool | None = None,
) -> Floats:
    """Turn received symbols to the exact LLRs of their bits. `esn0_db` is one number, or one for each symbol.

    Give `interleave` and `block_size` as `modulate` had them.

    >>> demap(modulate([0, 1, 1, 0], "qpsk"), 10, "qpsk").round()
    array([ 20., -20., -20.,  20.], dtype=float32)
    """
    used, block_size = _settings(modulation, block_size, interleave)
    values = as_symbols(symbols, used)
    require(
        used.dimensions == 1 or interleave is not None or values.shape[-1] != 1 or values.size < 2,
        f"symbols of shape {values.shape} are a column, but each row is one transmission: flatten them, "
        "or give interleave=True if they were modulated one to a row",
    )
    variances = as_variances(esn0_db, values.shape)
    shape = (*values.shape[:-1], values.shape[-1] * used.bits)
    if not values.size:
        return np.zeros(shape, np.float32)
    is_interleaved = interleave is None or interleave
    rows = as_transmissions(values, used.bits) if is_interleaved else np.ascontiguousarray(values.reshape(1, -1))
    samples = rows.view(np.float32) if used.dimensions == 2 else np.ascontiguousarray(rows.real)
    each = variances.reshape(rows.shape).repeat(used.dimensions, axis=1)
    if not is_interleaved:
        return used.demap_in_order(samples[0], each[0]).reshape(shape)
    llrs, gains = used.demap(samples, each, block_size)
    return (llrs * gains[:, None]).astype(np.float32).reshape(shape)
