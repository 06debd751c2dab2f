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
from .noise import add_noise
from .snr import noise_variance

Header = TypeVar("Header")


@dataclass(slots=True)
class Signal(Generic[Header]):
    """Transmissions of one length, back to back, under a header that crosses unharmed."""

    header: Header
    bits: NDArray[np.uint8]  # (transmissions, coded bits)
    position: int  # symbols sent before these
    time: float  # channel time at the first one's start, in blocks
    duration: float  # of each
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

    With `block_symbols`, the length of a block, each symbol meets the SNR of its own moment. Without,
    it is a block-fading channel: a transmission meets the SNR that holds at its `time`, throughout.
    """

    def __init__(self, config: ChannelConfig, seed: int, block_symbols: int | None = None) -> None:
        self._seed, self._block_symbols = seed, block_symbols
        self._fading = Fading(config, seed, block=block_symbols or 1, second=config.symbol_rate or 0)
        self._now = 0.0
        self.offset_db = 0.0
        self.idle_symbols = 0.0  # air time in which nothing was sent

    def start_fade(self, blocks: float, depth_db: float) -> None:
        self._fading.fades.append(Fade(self._now, blocks * (self._block_symbols or 1), depth_db))

    def esn0_db_at(self, time: float) -> float:
        return self._fading.esn0_db_at(time) + self.offset_db

    def carry(self, signal: Signal[Header]) -> Reception[Header]:
        modulation, (variances, changes) = signal.modulation, self._noise_levels(signal)
        labels = modulation.labels_of(signal.bits, signal.block_size)
        samples = modulation.levels_of(labels)
        each = _by_sample(variances, changes, signal.symbols, modulation.dimensions)
        add_noise(samples, each, self._seed, signal.position * modulation.dimensions)
        flips = modulation.count_errors(samples, labels)
        return Reception(signal.header, samples, variances, flips, changes, modulation, signal.block_size)

    def _noise_levels(self, signal: Signal[Header]) -> tuple[list[float], tuple[Change, ...]]:
        count, symbols, changes = len(signal.bits), signal.symbols, []
        if self._block_symbols is None:
            first, step = signal.time, signal.duration
        else:
            first, step = signal.position + self.idle_symbols + 0.5, symbols  # a symbol's moment is its middle
            offset = 0
            while (change := self._fading.next_change(first + offset) - first) <= count * symbols - 1:
                offset = max(math.ceil(change), offset + 1)
                if offset % symbols:
                    changes.append(Change(*divmod(offset, symbols), noise_variance(self.esn0_db_at(first + offset))))
        self._now = first + count * step
        if self._fading.next_change(first) > self._now:
            return [noise_variance(self.esn0_db_at(first))] * count, ()
        return [noise_variance(self.esn0_db_at(first + i * step)) for i in range(count)], tuple(changes)
