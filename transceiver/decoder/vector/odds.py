"""Messages stand for odds, P(1)/P(0) = exp(-LLR): as floats, or as words that hold their logarithm.

These are all that the decoder does to them outside the trellis, on all lanes at once.
"""

import math
from typing import Any

from channel.compiled.elementary import exp_minus, minus_ln
from channel.compiled.lanes import Lanes, Singles, clamp_positive, lanewise, maximum, minimum, where_less

from . import fixed_point
from .arithmetic import LLR_CAP
from .fixed_point import EVEN, LogOdds

_ODDS_CAP = math.exp(LLR_CAP)


@lanewise
def between(low: Lanes, odds: Lanes, high: Lanes) -> Lanes:
    return maximum(minimum(odds, high), low) if odds.is_words else clamp_positive(low, odds, high)


@lanewise
def capped(odds: Lanes) -> Lanes:
    return fixed_point.capped(odds) if odds.is_words else between(Lanes(1 / _ODDS_CAP), odds, Lanes(_ODDS_CAP))


@lanewise
def product(x: Lanes, y: Lanes) -> Lanes:
    return LogOdds(x) * y if x.is_words else x * y


@lanewise
def where_set(mask: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return where_less(0, mask, then, otherwise)


@lanewise
def odds_of(llr: Lanes) -> Lanes:
    """Return the odds of an LLR, after capping it."""
    return EVEN / capped(llr) if llr.is_words else exp_minus(maximum(minimum(llr, LLR_CAP), -LLR_CAP))


@lanewise
def channel_odds(like: Lanes, samples: Any, index: Any, gain: Lanes) -> Lanes:
    """Return odds from the float32 samples that start at `index`, whose LLRs are `gain` times as large."""
    first = samples.at(index).load() * gain
    return fixed_point.quantized(first, samples.at(index).load(1) * gain) if like.is_words else odds_of(first)


@lanewise
def llr_of(odds: Lanes) -> Lanes:
    return EVEN / odds if odds.is_words else minus_ln(odds)


@lanewise
def reliability(llr: Lanes, live: Lanes) -> Singles:
    """Return |LLR|, capped, in the live lanes, for summing."""
    if llr.is_words:
        return Singles(fixed_point.summed_llrs(where_less(0, live, capped(fixed_point.magnitude(llr)), 0)))
    return Singles(minimum(maximum(llr, Lanes(0) - llr), LLR_CAP) * live)


@lanewise
def error_probability(odds: Lanes) -> Singles:
    """Return how likely each hard decision is to be wrong, 1 / (1 + exp|LLR|), for summing over the lanes."""
    return Singles(fixed_point.summed_error_probabilities(odds) if odds.is_words else minimum(odds, 1) / (odds + 1))


@lanewise
def live_error_probability(odds: Lanes, live: Lanes) -> Singles:
    if odds.is_words:
        return error_probability(where_less(0, live, odds, fixed_point.SUREST))
    return Singles(live * error_probability(odds))
