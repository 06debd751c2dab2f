"""From samples to LLRs. Nothing behind this knows what a sample is."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.medium import Reception, stretches
from channel.snr import capacity_at_variance, esn0_db_at_variance, gaussian_capacity

from ..arrays import Floats
from .messages import Header


class Quality(NamedTuple):
    """Of one transmission. The first three are means over its symbols."""

    capacity: float
    gaussian_capacity: float
    esn0_db: float
    last_capacity: float  # at its end, which is the best guess for the next


class SoftBits(NamedTuple):
    """Transmissions under one header. The LLRs of the i-th are `gains[i] * values[i]`."""

    header: Header
    values: Floats  # (transmissions, coded bits)
    gains: NDArray[np.float64]
    symbols: int  # in each
    qualities: list[Quality]
    flips: list[int]

    def rows(self, start: int, stop: int | None = None) -> "SoftBits":
        header, rows = self.header._replace(block=self.header.block + start), slice(start, stop)
        return SoftBits(
            header, self.values[rows], self.gains[rows], self.symbols, self.qualities[rows], self.flips[rows]
        )


@lru_cache(maxsize=256)
def _steady_quality(variance: float) -> Quality:
    capacity, esn0_db = capacity_at_variance(variance), esn0_db_at_variance(variance)
    return Quality(capacity, gaussian_capacity(esn0_db), esn0_db, capacity)


def demap(reception: Reception[Header]) -> SoftBits:
    values, symbols = reception.samples, reception.samples.shape[1]
    gains, qualities = 2 / np.array(reception.variances), list(map(_steady_quality, reception.variances))
    if reception.changes:
        values, means = values.copy(), np.zeros((len(values), 3))
        for row, part, variance in stretches(reception.variances, reception.changes, symbols):
            quality = _steady_quality(variance)
            values[row, part] *= reception.variances[row] / variance
            means[row] += np.multiply(quality[:3], (part.stop - part.start) / symbols)
            qualities[row] = Quality._make([*means[row].tolist(), quality.capacity])
    return SoftBits(reception.header, values, gains, symbols, qualities, reception.flips)
