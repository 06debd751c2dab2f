"""Bits in, noisy samples out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .config import ChannelConfig, Fade
from .fading import Fading
from .noise import gaussian
from .snr import noise_variance

Header = TypeVar("Header")


@dataclass(frozen=True, slots=True)
class Signal(Generic[Header]):
    """Transmissions of one length, back to back, under a header that crosses unharmed."""

    header: Header
    bits: NDArray[np.uint8]  # (transmissions, symbols)
    position: int  # symbols sent before these
    time: float  # channel time at the first one's start, in blocks
    duration: float  # of each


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


@dataclass(frozen=True, slots=True)
class Reception(Generic[Header]):
    header: Header
    samples: NDArray[np.float32]  # (transmissions, symbols): +1 for a zero, -1 for a one, plus noise
    variances: list[float]  # of each one's noise, at its start
    flips: list[int]  # how many of each one's samples have the wrong sign, for the raw BER
    changes: tuple[Change, ...] = ()  # in order


def stretches(variances: list[float], changes: tuple[Change, ...], symbols: int) -> Iterator[Stretch]:
    starts = sorted([*(Change(row, 0, variance) for row, variance in enumerate(variances)), *changes])
    for (row, start, variance), following in zip(starts, [*starts[1:], starts[0]], strict=True):
        yield Stretch(row, slice(start, following.symbol or symbols), variance)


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
        bits = signal.bits
        variances, changes = self._noise_levels(signal, bits.shape[1])
        samples = gaussian(self._seed, signal.position, bits.size).reshape(bits.shape)
        if changes:
            for row, symbols, variance in stretches(variances, changes, bits.shape[1]):
                samples[row, symbols] *= np.sqrt(np.float32(variance))
        else:
            samples *= np.sqrt(np.array(variances, np.float32))[:, None]
        samples += 1 - 2 * bits.view(np.int8)
        wrong = (samples < 0) != bits.view(np.bool_)
        return Reception(signal.header, samples, variances, [int(np.count_nonzero(row)) for row in wrong], changes)

    def _noise_levels(self, signal: Signal[Header], symbols: int) -> tuple[list[float], tuple[Change, ...]]:
        count, changes = len(signal.bits), []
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
        return [noise_variance(self.esn0_db_at(first + i * step)) for i in range(count)], tuple(changes)
