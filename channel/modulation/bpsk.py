"""This module implements BPSK: +1 for a zero, -1 for a one."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import cached_kernel
from ..noise import normals_from
from .interface import Bits, Floats, Llrs, Modulation

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(96)


@lru_cache(maxsize=256)
def _loss(variance: float, power: int = 1) -> float:
    """Return a moment of log2(1 + exp(-LLR)), where the LLR of a zero is Gaussian with mean 2/σ² and twice that
    variance.
    """
    llrs = (2 + 2 * math.sqrt(variance) * _NODES) / variance
    return float(_WEIGHTS @ np.logaddexp(0, -llrs) ** power) / math.sqrt(2 * math.pi) / math.log(2) ** power


@cached_kernel
def _send(
    bits: Bits, normals: Floats, deviations: Floats, start: int, samples: Floats, flips: NDArray[np.int32]
) -> None:
    """Modulate and add noise to the flat samples from `start` on, in one pass.

    Each deviation, and each count of flips, is for an equal share of all the samples.
    """
    each = len(bits) // len(deviations)
    first = start
    end = start + len(normals)
    while first < end:
        count = np.int32(0)
        deviation = deviations[first // each]
        sent = bits[first:end][: each - first % each]
        noise = normals[first - start :]
        received = samples[first:]
        for k in range(len(sent)):
            received[k] = np.float32(1) - np.float32(2) * np.float32(sent[k]) + noise[k] * deviation
            count = np.int32(count + ((received[k] < 0) != (sent[k] != 0)))
        flips[first // (len(bits) // len(flips))] += count
        first += len(sent)


class Bpsk(Modulation):
    name = "bpsk"
    bits = 1
    dimensions = 1

    def labels_of(self, bits: Bits, block_size: int | None = None) -> Bits:
        return bits

    def levels_of(self, labels: Bits) -> Floats:
        return 1 - 2 * labels.astype(np.float32)

    def send(self, labels: Bits, variances: NDArray[np.float64], seed: int, position: int) -> tuple[Floats, list[int]]:
        samples = np.empty(labels.shape, np.float32)
        flips = np.zeros(len(labels), np.int32)
        bits = labels.ravel()
        deviations = np.sqrt(variances.ravel(), dtype=np.float32)
        for start, normals in normals_from(seed, position, len(bits)):
            _send(bits, normals, deviations, start, samples.ravel(), flips)
        return samples, flips.tolist()

    def demap(self, samples: Floats, variances: NDArray[np.float64], block_size: int | None = None) -> Llrs:
        if variances.shape[1] == 1:
            return Llrs(samples, 2 / variances[:, 0])
        return Llrs((2 * samples / variances).astype(np.float32), np.ones(len(samples)))

    def demap_in_order(self, samples: Floats, variances: NDArray[np.float64]) -> Floats:
        return (2 * samples / variances).astype(np.float32)

    def count_errors(self, samples: Floats, labels: Bits) -> list[int]:
        return list(((samples < 0) != labels).sum(axis=1).tolist())

    def capacity(self, variance: float) -> float:
        return max(1 - _loss(variance), 1e-12)

    def dispersion(self, variance: float) -> float:
        return _loss(variance, 2) - _loss(variance) ** 2

    def raw_ber(self, variance: float) -> float:
        return 0.5 * math.erfc(math.sqrt(0.5 / variance))
