"""BPSK: +1 for a zero, -1 for a one."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import cached_kernel
from .interface import Bits, Floats, Llrs, Modulation

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(96)


@lru_cache(maxsize=256)
def _loss(variance: float, power: int = 1) -> float:
    """A moment of log2(1 + exp(-LLR)), where the LLR of a zero is Gaussian with mean 2/σ² and twice that variance."""
    llrs = (2 + 2 * math.sqrt(variance) * _NODES) / variance
    return float(_WEIGHTS @ np.logaddexp(0, -llrs) ** power) / math.sqrt(2 * math.pi) / math.log(2) ** power


@cached_kernel
def _to_levels(bits: Bits, levels: Floats) -> None:
    for row in range(len(bits)):
        for k in range(bits.shape[1]):
            levels[row, k] = np.float32(1) - np.float32(2) * np.float32(bits[row, k])


@cached_kernel
def _count_wrong_signs(samples: Floats, bits: Bits, counts: NDArray[np.int32]) -> None:
    for row in range(len(bits)):
        count = np.int32(0)
        for k in range(bits.shape[1]):
            count = np.int32(count + ((samples[row, k] < 0) != (bits[row, k] != 0)))
        counts[row] = count


class Bpsk(Modulation):
    name, bits, dimensions = "bpsk", 1, 1

    def labels_of(self, bits: Bits, block_size: int | None = None) -> Bits:
        return bits

    def levels_of(self, labels: Bits) -> Floats:
        _to_levels(labels, levels := np.empty(labels.shape, np.float32))
        return levels

    def demap(self, samples: Floats, variances: NDArray[np.float64], block_size: int | None = None) -> Llrs:
        if variances.shape[1] == 1:
            return Llrs(samples, 2 / variances[:, 0])
        return Llrs((2 * samples / variances).astype(np.float32), np.ones(len(samples)))

    def demap_in_order(self, samples: Floats, variances: NDArray[np.float64]) -> Floats:
        return (2 * samples / variances).astype(np.float32)

    def count_errors(self, samples: Floats, labels: Bits) -> list[int]:
        _count_wrong_signs(samples, labels, counts := np.empty(len(labels), np.int32))
        return list(counts.tolist())

    def capacity(self, variance: float) -> float:
        return max(1 - _loss(variance), 1e-12)

    def dispersion(self, variance: float) -> float:
        return _loss(variance, 2) - _loss(variance) ** 2

    def raw_ber(self, variance: float) -> float:
        return 0.5 * math.erfc(math.sqrt(0.5 / variance))
