"""This module packs signals and receptions for the wire, and checks them on their way in."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from channel.medium import Change, Reception, Signal
from channel.modulation import BPSK, MODULATIONS, Modulation

from ...base.errors import PeerError
from ...protocol.limits import batch_blocks, blocks_under_one_header, most_symbols_with_pairs
from ...protocol.messages import Header

_LARGEST_SAMPLE = 1e7
_LAST_POSITION = 2**52
_LEAST_VARIANCE = 1e-11
_MOST_VARIANCE = 1e10


def checked_modulation(count: int, symbols: int, name: str, block_size: int) -> Modulation:
    """Return the modulation of a message of `count` transmissions, and refuse one that is beyond the limits."""
    modulation = MODULATIONS.get(name)
    if modulation is None:
        raise PeerError(f"a frame has the unknown modulation {name!r}")
    is_of_fit_length = 0 < symbols <= most_symbols_with_pairs(block_size, modulation.bits)
    batch = batch_blocks(block_size)
    if not (is_of_fit_length and 0 < count <= blocks_under_one_header(batch, block_size, symbols, modulation.bits)):
        raise PeerError(f"a frame of {count} blocks of {symbols} symbols is beyond the limits")
    return modulation


class Symbols(NamedTuple):
    """This message carries a signal, before the channel."""

    header: Header
    blocks: int
    symbols: int
    position: int
    time: float  # in blocks, for the versions before 3
    duration: float  # the same
    bits: bytes
    modulation: str = BPSK.name
    start: int | None = None

    @classmethod
    def of(cls, signal: Signal[Header], block_symbols: int) -> "Symbols":
        return cls(
            header=signal.header,
            blocks=len(signal.bits),
            symbols=signal.symbols,
            position=signal.position,
            time=signal.position / block_symbols,
            duration=signal.symbols / block_symbols if signal.header.offset else 1.0,
            bits=np.packbits(signal.bits).tobytes(),
            modulation=signal.modulation.name,
            start=signal.start,
        )

    def unpack(self, block_size: int, clock_offset_s: float) -> Signal[Header]:
        modulation = checked_modulation(self.blocks, self.symbols, self.modulation, block_size)
        shape = self.blocks, self.symbols * modulation.bits
        start = self.position if self.start is None else self.start
        if (
            len(self.bits) != (math.prod(shape) + 7) // 8
            or min(self.position, start) < 0
            or max(self.position, start) > _LAST_POSITION
        ):
            raise PeerError("a frame of symbols contradicts itself")
        bits = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=math.prod(shape)).reshape(shape)
        header = _checked_header(self.header, shape[1], clock_offset_s)
        return Signal(header, bits, self.position, start, modulation, block_size)


class Samples(NamedTuple):
    """This message carries a reception, from a relay."""

    header: Header
    symbols: int
    variances: tuple[float, ...]
    flips: tuple[int, ...]
    samples: bytes
    changes: tuple[Change, ...] = ()
    modulation: str = BPSK.name
    start: int | None = None

    @classmethod
    def of(cls, reception: Reception[Header]) -> "Samples":
        return cls(
            header=reception.header,
            symbols=reception.symbols,
            variances=tuple(reception.variances),
            flips=tuple(reception.flips),
            samples=reception.samples.astype("<f4").tobytes(),
            changes=reception.changes,
            modulation=reception.modulation.name,
            start=reception.start,
        )

    def unpack(self, block_size: int, clock_offset_s: float) -> Reception[Header]:
        blocks = len(self.variances)
        modulation = checked_modulation(blocks, self.symbols, self.modulation, block_size)
        shape = blocks, self.symbols * modulation.dimensions
        if len(self.samples) != 4 * math.prod(shape) or len(self.flips) != blocks:
            raise PeerError("a frame of samples contradicts itself")
        samples = np.frombuffer(self.samples, "<f4").astype(np.float32).reshape(shape)
        variances = (*self.variances, *(change.variance for change in self.changes))
        if not (
            (np.abs(samples) <= _LARGEST_SAMPLE).all()
            and all(_LEAST_VARIANCE <= variance <= _MOST_VARIANCE for variance in variances)
            and all(0 <= row < blocks and 0 < symbol < self.symbols for row, symbol, _ in self.changes)
            and all((one.row, one.symbol) < (later.row, later.symbol) for one, later in pairwise(self.changes))
            and all(0 <= flips <= self.symbols * modulation.bits for flips in self.flips)
        ):
            raise PeerError("a sample or its noise level is out of range")
        header = _checked_header(self.header, self.symbols * modulation.bits, clock_offset_s)
        return Reception(
            header, samples, list(self.variances), list(self.flips), self.changes, modulation, block_size, self.start
        )


def _checked_header(header: Header, coded_bits: int, clock_offset_s: float) -> Header:
    """Refuse a header whose pairs do not fit its transmission, and return any other with its time on our clock."""
    if (header.pairs or header.pairs_offset) and min(header.excerpt(coded_bits)) < 0:
        raise PeerError("a header has more pairs than coded bits")
    return header._replace(sent_at=header.sent_at - clock_offset_s)
