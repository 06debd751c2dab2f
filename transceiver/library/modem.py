"""Modulating and demapping, for the library."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channel.modulation import MODULATIONS, Modulation
from channel.modulation.interleaver import MAX_BITS
from channel.snr import noise_variance

from ..base.arrays import Floats
from ..base.errors import UsageError, require
from ..base.jit import require_compiler
from ..base.scalars import parse_named
from ..code.config import Code
from ..options import parsers
from ..protocol.config import BITS_A_SYMBOL
from .array_arguments import as_bits, as_numbers


def _modulation(name: str) -> Modulation:
    require_compiler()
    name = parse_named("modulation", parsers.modulation, name)
    require(name in BITS_A_SYMBOL, f"modulation must be one of {', '.join(BITS_A_SYMBOL)}, not {name!r}")
    return MODULATIONS[name]


def _block_size(value: int | None) -> int | None:
    return None if value is None else Code(block_size=value).block_size


def _transmissions(values: NDArray[Any], bits_each: int) -> NDArray[Any]:
    rows = np.atleast_1d(values)
    require(rows.shape[-1] * bits_each <= MAX_BITS, f"a transmission may have {MAX_BITS:,} bits: give a row for each")
    return rows.reshape(int(np.prod(rows.shape[:-1])), rows.shape[-1])


def modulate(bits: ArrayLike, modulation: str = "bpsk", *, block_size: int | None = None) -> NDArray[np.complex64]:
    """Coded bits to symbols of unit mean energy. The last axis is one transmission.

    QAM interleaves and scrambles each transmission, so `demap` must be given the same rows and `block_size`.
    Give that if each row is one block: its information bits then get the most reliable places, as on a link.

    >>> symbols = modulate([0, 1, 1, 0, 1, 1, 0, 0], "16qam")
    >>> (symbols.view(np.float32) * 10**0.5).round()
    array([ 3.,  3., -1., -1.], dtype=float32)
    """
    used, values = _modulation(modulation), np.atleast_1d(as_bits(bits))
    rows = _transmissions(values, 1)
    require(rows.shape[1] % used.bits == 0, f"{rows.shape[1]} bits are not whole symbols of {used.bits}")
    samples = used.modulate(rows, _block_size(block_size))
    symbols = samples.view(np.complex64) if used.dimensions == 2 else samples.astype(np.complex64)
    return symbols.reshape(*values.shape[:-1], rows.shape[1] // used.bits)


def demap(symbols: ArrayLike, esn0_db: ArrayLike, modulation: str = "bpsk", *, block_size: int | None = None) -> Floats:
    """Received symbols to the exact LLRs of their bits. `esn0_db` is one number, or one for each symbol.

    >>> demap(modulate([0, 1, 1, 0], "qpsk"), 10, "qpsk").round()
    array([ 20., -20., -20.,  20.], dtype=float32)
    """
    used, values = _modulation(modulation), np.atleast_1d(as_numbers(symbols, "symbols", "biufc"))
    snrs = as_numbers(esn0_db, "Es/N0")
    require(bool((np.abs(values) <= 1e7).all()) and not np.isnan(snrs).any(), "a symbol or its Es/N0 is out of range")
    try:
        variances = np.broadcast_to(np.vectorize(noise_variance, otypes=[float])(snrs), values.shape)
    except ValueError:
        raise UsageError(f"Es/N0 of shape {snrs.shape} does not fit symbols of shape {values.shape}") from None
    rows = np.ascontiguousarray(_transmissions(values, used.bits), np.complex64)
    samples = rows.view(np.float32) if used.dimensions == 2 else np.ascontiguousarray(rows.real)
    each, block_size = variances.reshape(rows.shape).repeat(used.dimensions, axis=1), _block_size(block_size)
    llrs, gains = used.demap(samples, each, block_size) if rows.size else (samples, np.ones(1))
    return (llrs * gains[:, None]).astype(np.float32).reshape(*values.shape[:-1], rows.shape[1] * used.bits)
