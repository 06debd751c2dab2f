"""The demapper turns samples into LLRs. Nothing behind it knows what a sample is."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.medium import Reception
from channel.modulation import Modulation

from ...base.arrays import Floats
from ...decoder.algorithms.slide import Arrivals
from ...decoder.sliding import SlidingWindowDecoder
from ..messages import PADDING, Header


class ChannelEstimate(NamedTuple):
    """This is the receiver's estimate of the channel that one transmission met. It sizes its requests by this."""

    capacity: float  # the mean over its symbols
    last_variance: float  # of the noise at its end, which is the best guess for the next


class SoftBits(NamedTuple):
    """These are the demapped transmissions under one header. The LLRs of the i-th are `gains[i] * values[i]`."""

    header: Header
    values: Floats  # (transmissions, coded bits)
    gains: NDArray[np.float64]
    symbols: int  # in each
    estimates: list[ChannelEstimate]
    first_row: int = 0  # of the reception that they came in

    @property
    def transmissions(self) -> int:
        return len(self.estimates)

    @property
    def coded_bits(self) -> int:
        """Count the coded bits in each transmission."""
        return int(self.values.shape[1])

    def arrivals(self, count: int) -> Arrivals:
        """Return the first so many of these first transmissions, as the decoder takes them."""
        return Arrivals(self.values[:count], self.gains[:count], self.header.kind == PADDING, self.header.pairs)

    def combine_into(self, decoder: SlidingWindowDecoder) -> None:
        """Give this repair to a decoder that has its block in the window."""
        decoder.combine(self.header.block, self.header.excerpt(self.coded_bits), self.values[0], self.gains[0])

    def rows(self, start: int, stop: int | None = None) -> "SoftBits":
        if not start and (stop is None or stop >= len(self.values)):
            return self
        header = self.header._replace(block=self.header.block + start)
        rows = slice(start, stop)
        return SoftBits(
            header, self.values[rows], self.gains[rows], self.symbols, self.estimates[rows], self.first_row + start
        )


@lru_cache(maxsize=256)
def _steady_estimate(modulation: Modulation, variance: float) -> ChannelEstimate:
    return ChannelEstimate(modulation.capacity(variance), variance)


def _estimates(reception: Reception[Header]) -> list[ChannelEstimate]:
    modulation = reception.modulation
    if not reception.changes:
        return [_steady_estimate(modulation, variance) for variance in reception.variances]
    estimates = [ChannelEstimate(0.0, 0.0)] * len(reception.variances)
    for row, share, variance in reception.shares():
        capacity = estimates[row].capacity + share * _steady_estimate(modulation, variance).capacity
        estimates[row] = ChannelEstimate(capacity, variance)
    return estimates


def demap(reception: Reception[Header]) -> SoftBits:
    if reception.llrs is not None:
        gains = np.ones(len(reception.llrs))
        return SoftBits(reception.header, reception.llrs, gains, reception.symbols, _estimates(reception))
    modulation = reception.modulation
    values, gains = modulation.demap(reception.samples, np.array(reception.variances)[:, None], reception.block_size)
    if reception.changes:
        # Only these rows are demapped sample by sample, so that no LLR depends on the rest of its batch.
        rows = sorted({change.row for change in reception.changes})
        variances = reception.sample_variances()[rows]
        values = values.copy()
        values[rows], gains[rows] = modulation.demap(reception.samples[rows], variances, reception.block_size)
    return SoftBits(reception.header, values, gains, reception.symbols, _estimates(reception))
