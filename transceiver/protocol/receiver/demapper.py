"""From samples to LLRs. Nothing behind this knows what a sample is."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.medium import Reception, stretches
from channel.modulation import Modulation
from channel.snr import esn0_db_at_variance, gaussian_capacity

from ...base.arrays import Floats
from ..messages import Header


class Quality(NamedTuple):
    """Of one transmission. All but the last are means over its symbols."""

    capacity: float
    gaussian_capacity: float
    esn0_db: float
    esn0: float
    last_variance: float  # at its end, which is the best guess for the next


class SoftBits(NamedTuple):
    """Transmissions under one header. The LLRs of the i-th are `gains[i] * values[i]`."""

    header: Header
    values: Floats  # (transmissions, coded bits)
    gains: NDArray[np.float64]
    symbols: int  # in each
    qualities: list[Quality]
    flips: list[int]

    @property
    def coded_bits(self) -> int:
        return int(self.values.shape[1])

    def rows(self, start: int, stop: int | None = None) -> "SoftBits":
        if not start and (stop is None or stop >= len(self.values)):
            return self
        header, rows = self.header._replace(block=self.header.block + start), slice(start, stop)
        return SoftBits(
            header, self.values[rows], self.gains[rows], self.symbols, self.qualities[rows], self.flips[rows]
        )


@lru_cache(maxsize=256)
def _steady_quality(modulation: Modulation, variance: float) -> Quality:
    esn0_db = esn0_db_at_variance(variance)
    return Quality(modulation.capacity(variance), gaussian_capacity(esn0_db), esn0_db, 0.5 / variance, variance)


def demap(reception: Reception[Header]) -> SoftBits:
    modulation, symbols = reception.modulation, reception.symbols
    qualities = [_steady_quality(modulation, variance) for variance in reception.variances]
    if reception.changes:
        means = np.zeros((len(qualities), 4))
        for row, part, variance in stretches(reception.variances, reception.changes, symbols):
            means[row] += np.multiply(_steady_quality(modulation, variance)[:4], (part.stop - part.start) / symbols)
            qualities[row] = Quality._make([*means[row].tolist(), variance])
    values, gains = modulation.demap(reception.samples, np.array(reception.variances)[:, None], reception.block_size)
    if rows := sorted({change.row for change in reception.changes}):  # only these, so that no LLR depends on its batch
        values, each = values.copy(), reception.sample_variances()[rows]
        values[rows], gains[rows] = modulation.demap(reception.samples[rows], each, reception.block_size)
    return SoftBits(reception.header, values, gains, symbols, qualities, reception.flips)
