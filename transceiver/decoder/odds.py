"""Messages as odds, P(1)/P(0) = exp(-LLR): combining them, and converting on all lanes at once."""

import math

from channel.compiled.elementary import exp_minus, minus_ln
from channel.compiled.lanes import Lanes, clamp_positive, lanewise, maximum, minimum, where_less

LLR_CAP = 20.0
_ODDS_CAP = math.exp(LLR_CAP)


@lanewise
def between(low: Lanes, odds: Lanes, high: Lanes) -> Lanes:
    return clamp_positive(low, odds, high)


@lanewise
def capped(odds: Lanes) -> Lanes:
    return between(Lanes(1 / _ODDS_CAP), odds, Lanes(_ODDS_CAP))


@lanewise
def product(x: Lanes, y: Lanes) -> Lanes:
    return x * y


@lanewise
def where_equal(whole: Lanes, other: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """Of whole numbers."""
    return where_less((whole - other) * (whole - other), 0.5, then, otherwise)


@lanewise
def odds_of(llr: Lanes) -> Lanes:
    """exp(-LLR) of the capped LLR."""
    return exp_minus(maximum(minimum(llr, LLR_CAP), -LLR_CAP))


@lanewise
def llr_of(odds: Lanes) -> Lanes:
    return minus_ln(odds)


@lanewise
def reliability(llr: Lanes) -> Lanes:
    """|LLR|, capped."""
    return minimum(maximum(llr, Lanes(0) - llr), LLR_CAP)


@lanewise
def error_probability(odds: Lanes) -> Lanes:
    """1 / (1 + exp|LLR|): how likely a hard decision is to be wrong."""
    return minimum(odds, 1) / (odds + 1)
