"""This module implements square QAM with Gray labels, bit-interleaved."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..compiled.lanes import LANES
from ..snr import esn0_db_at_variance, noise_variance
from . import pam
from .interface import Bits, Floats, Llrs, Modulation
from .interleaver import scrambler, sources

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(64)
_GRID_DB = 0.1  # capacity is worked out on this grid, and is within 1e-4 of a bit between


class Qam(Modulation):
    """This is square QAM. `amplitudes` are the positive levels of I and of Q, from the centre out, in any unit.

    The highest level has label 0, and the others follow in Gray order.
    """

    dimensions = 2

    def __init__(self, name: str, amplitudes: Sequence[float]) -> None:
        descending = np.array([*reversed(amplitudes), *(-amplitude for amplitude in amplitudes)], np.float64)
        index = np.arange(len(descending))
        self.name = name
        self._planes = len(descending).bit_length() - 1
        self.bits = 2 * self._planes
        self.levels = np.empty(len(index), np.float32)  # by label
        self.levels[index ^ index >> 1] = descending / math.sqrt(2 * np.mean(descending**2))
        self._label_above = (index ^ index >> 1)[::-1]  # by the number of thresholds below
        ascending = self.levels[self._label_above]
        self._thresholds = (ascending[1:] + ascending[:-1]) / np.float32(2)
        self._label_bits = index[:, None] >> np.arange(self._planes)[::-1] & 1  # (labels, planes)
        self._grid_capacity = cache(lambda point: self._information(noise_variance(point * _GRID_DB))[0])

    def labels_of(self, bits: Bits, block_size: int | None = None) -> Bits:
        labels = np.empty((len(bits), bits.shape[1] // self._planes), np.uint8)
        pam.labels_of(np.ascontiguousarray(bits), sources(bits.shape[1], block_size), scrambler(), labels)
        return labels

    def levels_of(self, labels: Bits) -> Floats:
        return self.levels.take(labels)

    def plane_llrs(self, samples: Floats, variances: NDArray[np.float64]) -> Floats:
        """Return the LLR of each bit of each sample's label, in shape (planes, samples or a few more)."""
        padded = np.zeros((2, -(-len(samples) // LANES) * LANES), np.float32)
        padded[0, : len(samples)] = samples
        padded[1, : len(samples)] = 1 / variances
        planes = np.empty((self._planes, padded.shape[1]), np.float32)
        pam.plane_llrs(padded[0], padded[1], self.levels, np.empty((2, LANES * len(self.levels)), np.float32), planes)
        return planes

    def demap(self, samples: Floats, variances: NDArray[np.float64], block_size: int | None = None) -> Llrs:
        llrs = np.empty((len(samples), samples.shape[1] * self._planes), np.float32)
        order = sources(llrs.shape[1], block_size)
        for row, out in enumerate(llrs):
            pam.deinterleave(self.plane_llrs(samples[row], variances[row]), order, scrambler(), out)
        return Llrs(llrs, np.ones(len(llrs)))

    def demap_in_order(self, samples: Floats, variances: NDArray[np.float64]) -> Floats:
        return self.plane_llrs(samples, variances)[:, : len(samples)].T.ravel()

    def count_errors(self, samples: Floats, labels: Bits) -> list[int]:
        rows = zip(samples, labels, strict=True)
        ranks = np.empty(samples.shape[1], np.uint8)
        return [pam.wrong_bits(row, sent, self._thresholds, ranks) for row, sent in rows]

    def _information(self, variance: float) -> tuple[float, float]:
        """Return the mean and the variance, over one symbol, of Σ log2(2·P(bit | y)), by Gauss-Hermite quadrature."""
        levels = self.levels.astype(np.float64)
        y = levels[:, None] + math.sqrt(variance) * _NODES
        likelihoods = np.exp(-((y[..., None] - levels) ** 2) / (2 * variance))  # (sent, node, label)
        ones = likelihoods @ self._label_bits
        zeros = likelihoods @ (1 - self._label_bits)
        density = np.log2(2 * np.where(self._label_bits[:, None], ones, zeros) / (ones + zeros)).sum(axis=2)
        mean, square = (float((density**power @ _WEIGHTS).mean() / _WEIGHTS.sum()) for power in (1, 2))
        return 2 * mean, 2 * (square - mean**2)

    def capacity(self, variance: float) -> float:
        point, share = divmod(esn0_db_at_variance(variance) / _GRID_DB, 1)
        below = self._grid_capacity(point)
        above = self._grid_capacity(point + 1)
        return max(below + share * (above - below), 1e-12)

    def dispersion(self, variance: float) -> float:
        return self._information(variance)[1]

    def raw_ber(self, variance: float) -> float:
        """Return the bit error rate of hard decisions.

        Crossing a threshold changes the bits in which the labels on its two sides differ.
        """
        wrong = 0.0
        for sent, level in enumerate(self.levels.tolist()):
            distances = [int(label ^ sent).bit_count() for label in self._label_above]
            for threshold, below, above in zip(self._thresholds.tolist(), distances, distances[1:], strict=False):
                tail = 0.5 * math.erfc(abs(threshold - level) / math.sqrt(2 * variance))
                wrong += tail * (above - below if threshold > level else below - above)
        return wrong / len(self.levels) / self._planes
