"""Bits in, noisy samples out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .config import ChannelConfig, Fade
from .fading import Fading
from .modulation import BPSK, Modulation
from .snr import noise_variance

Header = TypeVar("Header")


@dataclass(slots=True)
class Signal(Generic[Header]):
    """Transmissions of one length, back to back, under a header that crosses unharmed."""

    header: Header
    bits: NDArray[np.uint8]  # (transmissions, coded bits)
    position: int  # symbols sent before these, which picks their noise
    start: int  # when the first goes on the air, in symbols, which picks their SNR
    modulation: Modulation = BPSK
    block_size: int | None = None  # for the modulation's interleaver

    @property
    def symbols(self) -> int:
        return int(self.bits.shape[1]) // self.modulation.bits


class Change(NamedTuple):
    """The noise level changes within a transmission, from this symbol on."""

    row: int
    symbol: int
    variance: float


class Stretch(NamedTuple):
    """Symbols of one transmission that met one noise level."""

    row: int
    symbols: slice
    variance: float


@dataclass(slots=True)
class Reception(Generic[Header]):
    header: Header
    samples: NDArray[np.float32]  # as `Modulation` has them, with noise
    variances: list[float]  # of each one's noise, at its start
    flips: list[int]  # how many of each one's bits a hard decision gets wrong, for the raw BER
    changes: tuple[Change, ...] = ()  # in order
    modulation: Modulation = BPSK
    block_size: int | None = None
    start: int | None = None  # as the signal had it

    @property
    def symbols(self) -> int:
        return int(self.samples.shape[1]) // self.modulation.dimensions

    def sample_variances(self) -> NDArray[np.float64]:
        return _by_sample(self.variances, self.changes, self.symbols, self.modulation.dimensions)


def stretches(variances: list[float], changes: tuple[Change, ...], symbols: int) -> Iterator[Stretch]:
    starts = sorted([*(Change(row, 0, variance) for row, variance in enumerate(variances)), *changes])
    for (row, start, variance), following in zip(starts, [*starts[1:], starts[0]], strict=True):
        yield Stretch(row, slice(start, following.symbol or symbols), variance)


def _by_sample(
    variances: list[float], changes: tuple[Change, ...], symbols: int, dimensions: int
) -> NDArray[np.float64]:
    """Shape (transmissions, samples), or (transmissions, 1) if nothing changes within any."""
    if not changes:
        return np.array(variances)[:, None]
    each = np.empty((len(variances), symbols, dimensions))
    for row, part, variance in stretches(variances, changes, symbols):
        each[row, part] = variance
    return each.reshape(len(variances), -1)


class Medium:
    """Fading shows as more noise, which is how a receiver that knows the gain sees it.

    Times that the config gives in blocks are of `block_symbols` each. With `by_symbol`, each symbol meets the SNR of
    its own moment. Without, it is a block-fading channel: a transmission meets the SNR at its start, throughout.
    """

    def __init__(self, config: ChannelConfig, seed: int, block_symbols: int = 1, *, by_symbol: bool = False) -> None:
        self._seed, self._by_symbol = seed, by_symbol
        self._unit = 1 if by_symbol else block_symbols  # of the fading's times
        self._fading = Fading(config, seed, block=block_symbols / self._unit, second=config.symbol_rate or 0)
        self.offset_db = 0.0

    def add_fade(self, start: int, symbols: int, depth_db: float) -> None:
        self._fading.fades.append(Fade(start / self._unit, symbols / self._unit, depth_db))

    def esn0_db_at(self, time: float) -> float:
        return self._fading.esn0_db_at(time / self._unit) + self.offset_db

    def carry(self, signal: Signal[Header]) -> Reception[Header]:
        modulation, (variances, changes) = signal.modulation, self._noise_levels(signal)
        labels = modulation.labels_of(signal.bits, signal.block_size)
        each = _by_sample(variances, changes, signal.symbols, modulation.dimensions)
        samples, flips = modulation.send(labels, each, self._seed, signal.position * modulation.dimensions)
        return Reception(signal.header, samples, variances, flips, changes, modulation, signal.block_size, signal.start)

    def _noise_levels(self, signal: Signal[Header]) -> tuple[list[float], tuple[Change, ...]]:
        count, symbols, changes = len(signal.bits), signal.symbols, []
        first = signal.start + 0.5 * self._by_symbol  # a symbol's moment is its middle
        if self._fading.next_change(first / self._unit) > (first + count * symbols) / self._unit:
            return [noise_variance(self.esn0_db_at(first))] * count, ()
        offset = 0
        while self._by_symbol and (change := self._fading.next_change(first + offset) - first) <= count * symbols - 1:
            offset = max(math.ceil(change), offset + 1)
            if offset % symbols:
                changes.append(Change(*divmod(offset, symbols), noise_variance(self.esn0_db_at(first + offset))))
        return [noise_variance(self.esn0_db_at(first + i * symbols)) for i in range(count)], tuple(changes)
