"""This module computes 95% confidence intervals. Errors come in bursts, so the sample is the frame, never the bit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_TAIL = 0.025  # at each end
_Z = 1.959964  # the normal deviate that leaves such a tail


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def proportion(events: int, trials: int) -> Estimate:
    """Estimate a proportion with Wilson's interval or, with no events, the exact upper bound."""
    if events == 0:
        return Estimate(0.0, 0.0, 1 - _TAIL ** (1 / trials))
    centre = events + _Z**2 / 2
    spread = _Z * math.sqrt(events * (1 - events / trials) + _Z**2 / 4)
    return Estimate(events / trials, (centre - spread) / (trials + _Z**2), min((centre + spread) / (trials + _Z**2), 1))


def _gamma_quantile(mean: float, variance: float, z: float) -> float:
    """Return a quantile of the gamma distribution, by Wilson and Hilferty's approximation."""
    spread = variance / (9 * mean**2)
    return mean * max(1 - spread + z * math.sqrt(spread), 0) ** 3


def clustered_rate(errors: Sequence[int], frames: int, opportunities: int, unseen: float = 0) -> Estimate:
    """Estimate the rate of bit or block errors, given their number in each frame that had any.

    A gamma interval on the total, after Fay and Feuer: skewed as a sum of a few bursts is, and with
    room above for one more frame as bad as the worst. Error propagation is rare and costly, so a sample
    often has none: `unseen` is what such a frame would cost. With no errors, the bound on the FER holds.
    """
    if not errors:
        return proportion(0, frames)
    total = sum(errors)
    worst = max(*errors, unseen)
    variance = sum(count**2 for count in errors) - total**2 / (frames + 1)  # as if one clean frame more were seen
    low = _gamma_quantile(total, variance, -_Z)
    high = _gamma_quantile(total + worst, variance + worst**2, _Z)
    return Estimate(total / opportunities, low / opportunities, min(high / opportunities, 1))
