"""This module provides the kernels of pulse amplitude modulation, of which square QAM has one in I and one in Q.

Bits are in *planes*: plane k holds bit k of every sample's label, the most significant first. `levels` is by label.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..compiled.elementary import exp_minus, minus_ln
from ..compiled.jit import cached_kernel, step
from ..compiled.lanes import LANES, Lanes, anywhere, lanewise, load, minimum, plus, splat, store
from .interface import Bits, Floats

_NEGLIGIBLE = 80.0  # exp(-this) adds nothing to 1
_TRUSTED = math.exp(-60)  # nor to a sum of this size
_MOST_PLANES = 5


@cached_kernel
def labels_of(bits: Bits, sources: NDArray[np.uint32], scrambler: Bits, labels: Bits) -> None:
    samples = labels.shape[1]
    for row in range(len(bits)):
        labels[row] = 0
        for plane in range(len(sources) // max(samples, 1)):
            first = plane * samples
            for j in range(samples):
                labels[row, j] = 2 * labels[row, j] + (bits[row, sources[first + j]] ^ scrambler[first + j])


@cached_kernel
def wrong_bits(samples: Floats, labels: Bits, thresholds: Floats, ranks: Bits) -> int:
    """Count the bits that hard decisions get wrong.

    A level with r thresholds above it has the r-th Gray label. `ranks` is scratch.
    """
    ranks[:] = 0
    for threshold in thresholds:
        for j in range(len(samples)):
            ranks[j] += samples[j] <= threshold
    wrong = np.int32(0)
    for j in range(len(samples)):
        differing = np.uint8(ranks[j] ^ ranks[j] >> 1 ^ labels[j])
        for plane in range(_MOST_PLANES):
            wrong = np.int32(wrong + (differing >> plane & 1))
    return int(wrong)


@lanewise
def _metric(y: Lanes, level: Lanes, precision: Lanes) -> Lanes:
    """Return -ln p(y | level), but for a constant."""
    return (y - level) * (y - level) * precision * 0.5


@lanewise
def _least(x: Lanes, y: Lanes) -> Lanes:
    return minimum(x, y)


@lanewise
def _likelihood(metric: Lanes, least: Lanes) -> Lanes:
    return exp_minus(minimum(metric - least, _NEGLIGIBLE))


@lanewise
def _shortfall(zeros: Lanes, ones: Lanes) -> Lanes:
    return Lanes(_TRUSTED) - minimum(zeros, ones)


@lanewise
def _llr(least_zero: Lanes, zeros: Lanes, least_one: Lanes, ones: Lanes) -> Lanes:
    return least_one - least_zero + minus_ln(ones / zeros)


@step
def _log_sum(metrics: Floats, count: int, bit: int, value: int) -> tuple[Lanes, Lanes]:
    """Return the least metric of the labels with `value` at `bit`, and the sum of their likelihoods relative to it."""
    least = load(metrics, LANES * value)
    total = splat(0.0)
    for label in range(count):
        if label & bit == value:
            least = _least(least, load(metrics, LANES * label))
    for label in range(count):
        if label & bit == value:
            total = plus(total, _likelihood(load(metrics, LANES * label), least))
    return least, total


@step
def _sum_out(likelihoods: Floats, bit: int) -> tuple[Lanes, Lanes]:
    """Return the sums for a zero and for a one at the labels' top `bit`.

    The likelihoods of the bits below it are left in place.
    """
    zeros = ones = splat(0.0)
    for label in range(bit):
        zero = load(likelihoods, LANES * label)
        one = load(likelihoods, LANES * (bit + label))
        store(likelihoods, LANES * label, plus(zero, one))
        zeros = plus(zeros, zero)
        ones = plus(ones, one)
    return zeros, ones


@cached_kernel
def plane_llrs(samples: Floats, precisions: Floats, levels: Floats, scratch: Floats, planes: Floats) -> None:
    """Compute each bit's LLR, ln Σ p(y | bit 0) / Σ p(y | bit 1). Samples and planes are padded to whole vectors.

    All sums share the likelihoods relative to the nearest level's. One that is too small for that, as at a high SNR,
    is taken again relative to its own greatest term.
    """
    count = len(levels)
    metrics = scratch[0]
    likelihoods = scratch[1]
    for j in range(0, len(samples), LANES):
        y = load(samples, j)
        precision = load(precisions, j)
        least = _metric(y, splat(levels[0]), precision)
        for label in range(count):
            metric = _metric(y, splat(levels[label]), precision)
            store(metrics, LANES * label, metric)
            least = _least(least, metric)
        for label in range(count):
            store(likelihoods, LANES * label, _likelihood(load(metrics, LANES * label), least))
        for plane in range(len(planes)):
            bit = count >> (plane + 1)
            least_zero = least_one = least
            zeros, ones = _sum_out(likelihoods, bit)
            if anywhere(_shortfall(zeros, ones)):
                least_zero, zeros = _log_sum(metrics, count, bit, 0)
                least_one, ones = _log_sum(metrics, count, bit, bit)
            store(planes[plane], j, _llr(least_zero, zeros, least_one, ones))


@cached_kernel
def deinterleave(planes: Floats, sources: NDArray[np.uint32], scrambler: Bits, llrs: Floats) -> None:
    samples = len(sources) // len(planes)
    for plane in range(len(planes)):
        first = plane * samples
        for j in range(samples):
            llrs[sources[first + j]] = planes[plane, j] * np.float32(1 - 2 * np.int8(scrambler[first + j]))
