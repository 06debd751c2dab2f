"""This module computes exp(-x) and -ln(x) on all lanes at once, for `@lanewise` functions."""

import math
from collections.abc import Sequence

from .lanes import Lanes, split_exponent, split_power


def _polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    value = Lanes(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = value * x + coefficient
    return value


def exp_minus(x: Lanes) -> Lanes:
    """Return exp(-x) to float32 accuracy, for |x| < 87."""
    fraction, power = split_power(x * -math.log2(math.e))
    return power * _polynomial(fraction, [math.log(2) ** k / math.factorial(k) for k in range(7)])


def minus_ln(x: Lanes) -> Lanes:
    """Return -ln(x) by the series of artanh, within 2e-5."""
    mantissa, exponent = split_exponent(x)
    z = (mantissa - 1) / (mantissa + 1)
    return exponent * -math.log(2) - z * _polynomial(z * z, [2, 2 / 3, 2 / 5, 2 / 7])
