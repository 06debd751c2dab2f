"""Messages as odds, P(1)/P(0) = exp(-LLR): combining them, and converting on all lanes at once."""

import math
from collections.abc import Sequence

from .lanes import Lanes, lanewise, maximum, minimum, split_exponent, split_power

LLR_CAP = 20.0
_ODDS_CAP = math.exp(LLR_CAP)


def _polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    value = Lanes(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = value * x + coefficient
    return value


@lanewise
def between(low: Lanes, odds: Lanes, high: Lanes) -> Lanes:
    return maximum(minimum(odds, high), low)


@lanewise
def capped(odds: Lanes) -> Lanes:
    return between(Lanes(1 / _ODDS_CAP), odds, Lanes(_ODDS_CAP))


@lanewise
def product(x: Lanes, y: Lanes) -> Lanes:
    return x * y


@lanewise
def plus(x: Lanes, y: Lanes) -> Lanes:
    return x + y


@lanewise
def odds_of(llr: Lanes) -> Lanes:
    """exp(-LLR) of the capped LLR, to float32 accuracy."""
    fraction, power = split_power(maximum(minimum(llr, LLR_CAP), -LLR_CAP) * -math.log2(math.e))
    return power * _polynomial(fraction, [math.log(2) ** k / math.factorial(k) for k in range(7)])


@lanewise
def llr_of(odds: Lanes) -> Lanes:
    """-ln(odds), by the series of artanh, within 2e-5."""
    mantissa, exponent = split_exponent(odds)
    z = (mantissa - 1) / (mantissa + 1)
    return exponent * -math.log(2) - z * _polynomial(z * z, [2, 2 / 3, 2 / 5, 2 / 7])


@lanewise
def reliability(llr: Lanes) -> Lanes:
    """|LLR|, capped."""
    return minimum(maximum(llr, Lanes(0) - llr), LLR_CAP)


@lanewise
def error_probability(odds: Lanes) -> Lanes:
    """1 / (1 + exp|LLR|): how likely a hard decision is to be wrong."""
    return minimum(odds, 1) / (odds + 1)
