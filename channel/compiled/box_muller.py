"""This module implements the Box-Muller transform on all lanes at once, for `@lanewise` functions.

A seed's noise was first made with NumPy's float32 `log`, `sin` and `cos`. These use the coefficients and the order of
rounding that NumPy has on x86, so they give the same bits, in one pass and on every processor that has FMA.
"""

import math
from collections.abc import Sequence

from .lanes import ROUNDER, Lanes, exact_product, fused, split_exponent, square_root, where_less

_LOG_NUMERATOR = (0.0, 1.0, 2.1126775430730531, 1.4800006335765066, 0.38088377413884079, 0.025899791179079227)
_LOG_DENOMINATOR = (
    1.0,
    2.6126775430731092,
    2.4530060717847364,
    0.98649429585194190,
    0.15464763749839067,
    0.0058750954031245743,
)
_HALF_PI_IN_PARTS = tuple(map(float.fromhex, ("0x1.921fb0p0", "0x1.5110b4p-22", "0x1.846988p-48")))
_COSINE = tuple(map(float.fromhex, ("0x1p0", "-0x1p-1", "0x1.55553cp-5", "-0x1.6c06dcp-10", "0x1.98e616p-16")))
_SINE = tuple(map(float.fromhex, ("0x0p0", "-0x1.555556p-3", "0x1.11119ap-7", "-0x1.a06bbap-13", "0x1.7d3bbcp-19")))


def _horner(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    value = Lanes(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = fused(value, x, coefficient)
    return value


def radius_of(uniform: Lanes) -> Lanes:
    """Return sqrt(-2 ln u), for u in (0, 1]."""
    mantissa, exponent = split_exponent(uniform)
    x = where_less(math.sqrt(2), mantissa, mantissa * 0.5, mantissa) - 1
    exponent = where_less(math.sqrt(2), mantissa, exponent + 1, exponent)
    logarithm = fused(exponent, math.log(2), _horner(x, _LOG_NUMERATOR) / _horner(x, _LOG_DENOMINATOR))
    return square_root(exact_product(logarithm, -2))


def cosine_and_sine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Return the cosine and the sine of an angle from 0 to 2π. The angle is first brought within π/4 of zero by whole
    quarter turns.
    """
    quarters = fused(angle, 2 / math.pi, ROUNDER) - ROUNDER
    for part in _HALF_PI_IN_PARTS:
        angle = fused(quarters, -part, angle)
    square = exact_product(angle, angle)
    cosine = _horner(square, _COSINE)
    sine = fused(_horner(square, _SINE), angle, angle)
    turned = [cosine, sine, cosine * -1, sine * -1]  # sin(x + π/2), sin(x), sin(x - π/2), sin(x - π)

    def after(quarters_ahead: int) -> Lanes:
        value = turned[(1 - quarters_ahead) % 4]
        for turn in range(1, 5):
            value = where_less(turn - 0.5, quarters, turned[(1 - quarters_ahead - turn) % 4], value)
        return value

    return after(1), after(0)
