"""The kernels of pulse amplitude modulation, of which square QAM has one in I and one in Q.

Bits are in *planes*: plane k holds bit k of every sample's label, the most significant first. `levels` is by label.
"""

import numpy as np
from numpy.typing import NDArray

from ..compiled.elementary import exp_minus, minus_ln
from ..compiled.jit import cached_kernel, step
from ..compiled.lanes import LANES, Lanes, lanewise, load, minimum, splat, store
from .interface import Bits, Floats

_NEGLIGIBLE = 80.0  # exp(-this) adds nothing to 1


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
def wrong_bits(samples: Floats, labels: Bits, thresholds: Floats, label_above: Bits) -> int:
    """`label_above[i]` is that of the level with i thresholds below it."""
    wrong = 0
    for j in range(len(samples)):
        index, half = 0, len(label_above) // 2
        while half:
            index += half * (samples[j] > thresholds[index + half - 1])
            half //= 2
        differing = label_above[index] ^ labels[j]
        for plane in range(5):
            wrong += differing >> plane & 1
    return wrong


@lanewise
def _metric(y: Lanes, level: Lanes, precision: Lanes) -> Lanes:
    """-ln p(y | level), but for a constant."""
    return (y - level) * (y - level) * precision * 0.5


@lanewise
def _least(x: Lanes, y: Lanes) -> Lanes:
    return minimum(x, y)


@lanewise
def _add_likelihood(total: Lanes, metric: Lanes, least: Lanes) -> Lanes:
    return total + exp_minus(minimum(metric - least, _NEGLIGIBLE))


@lanewise
def _llr(least_zero: Lanes, zeros: Lanes, least_one: Lanes, ones: Lanes) -> Lanes:
    return least_one - least_zero + minus_ln(ones / zeros)


@step
def _log_sum(metrics: Floats, count: int, bit: int, value: int) -> tuple[Lanes, Lanes]:
    """Over the labels with `value` at `bit`: the least metric, and the sum of likelihoods relative to it.

    Each sum has its own reference, so that neither underflows however high the SNR.
    """
    least, total = load(metrics, LANES * value), splat(0.0)
    for label in range(count):
        if label & bit == value:
            least = _least(least, load(metrics, LANES * label))
    for label in range(count):
        if label & bit == value:
            total = _add_likelihood(total, load(metrics, LANES * label), least)
    return least, total


@cached_kernel
def plane_llrs(samples: Floats, precisions: Floats, levels: Floats, metrics: Floats, planes: Floats) -> None:
    """ln Σ p(y | bit 0) / Σ p(y | bit 1). Samples and planes are padded to whole vectors; `metrics` is scratch."""
    count = len(levels)
    for j in range(0, len(samples), LANES):
        y, precision = load(samples, j), load(precisions, j)
        for label in range(count):
            store(metrics, LANES * label, _metric(y, splat(levels[label]), precision))
        for plane in range(len(planes)):
            bit = count >> (plane + 1)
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
