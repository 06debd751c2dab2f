"""Bits in, noisy samples out."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .config import ChannelConfig, Fade
from .noise import gaussian, rayleigh_gain_db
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


@dataclass(frozen=True, slots=True)
class Reception(Generic[Header]):
    header: Header
    samples: NDArray[np.float32]  # (transmissions, symbols): +1 for a zero, -1 for a one, plus noise
    variances: list[float]  # of each one's noise
    flips: list[int]  # how many of each one's samples have the wrong sign, for the raw BER


class Medium:
    """Each transmission meets the SNR that holds at its start.

    Fading shows as more noise, which is how a receiver that knows the gain sees it.
    """

    def __init__(self, config: ChannelConfig, seed: int) -> None:
        self._config, self._seed = config, seed
        self._fades = list(config.fades)
        self._now = 0.0
        self.offset_db = 0.0

    def start_fade(self, length: float, depth_db: float) -> None:
        self._fades.append(Fade(self._now, length, depth_db))

    def esn0_db_at(self, time: float) -> float:
        config = self._config
        level = config.esn0_db
        if config.trace:
            level = config.trace[max(bisect_right(config.trace, (time, math.inf)) - 1, 0)][1]
        if config.coherence is not None:
            level += rayleigh_gain_db(self._seed, int(time // config.coherence))
        for fade in self._fades:
            if fade.start <= time < fade.start + fade.length:
                level -= fade.depth_db
        return level + self.offset_db

    def carry(self, signal: Signal[Header]) -> Reception[Header]:
        bits, count = signal.bits, len(signal.bits)
        variances = [noise_variance(self.esn0_db_at(signal.time + i * signal.duration)) for i in range(count)]
        self._now = signal.time + count * signal.duration
        samples = gaussian(self._seed, signal.position, bits.size).reshape(bits.shape)
        samples *= np.sqrt(np.array(variances, np.float32))[:, None]
        samples += 1 - 2 * bits.view(np.int8)
        wrong = (samples < 0) != bits.view(np.bool_)
        return Reception(signal.header, samples, variances, [int(np.count_nonzero(row)) for row in wrong])
