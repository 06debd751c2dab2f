"""These public functions modulate bits and demap symbols."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channel.modulation import Modulation, modulation_named

from ..base.arrays import Floats
from ..base.errors import require
from ..base.kernels import require_compiler
from ..base.scalars import plain
from ..code.braided_code import Code
from .array_arguments import PIECE, as_bits, as_snrs, as_symbols, as_transmissions, flat_piece, variances_at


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
    values = np.atleast_1d(np.ascontiguousarray(as_bits(bits), np.uint8))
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
    snrs = as_snrs(esn0_db, values.shape)
    shape = (*values.shape[:-1], values.shape[-1] * used.bits)
    if not values.size:
        return np.zeros(shape, np.float32)
    is_interleaved = interleave is None or interleave
    rows = as_transmissions(values, used.bits) if is_interleaved else values
    # An interleaver spans a whole row. Without one, and BPSK has none, the symbols may be cut anywhere.
    needs_whole_rows = is_interleaved and used.dimensions == 2
    row_length = rows.shape[-1] if needs_whole_rows else 1
    at_a_time = max(PIECE // row_length, 1) * row_length
    llrs = np.empty(values.size * used.bits, np.float32)
    for start in range(0, values.size, at_a_time):
        piece = slice(start, start + at_a_time)
        samples = used.samples_of(flat_piece(values, piece))
        variances = variances_at(flat_piece(snrs, piece)).repeat(used.dimensions)
        if needs_whole_rows:
            found, _ = used.demap(
                samples.reshape(-1, 2 * row_length), variances.reshape(-1, 2 * row_length), block_size
            )
        else:
            found = used.demap_in_order(samples, variances)
        llrs[start * used.bits : (start + at_a_time) * used.bits] = found.ravel()
    return llrs.reshape(shape)
