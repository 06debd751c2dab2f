"""This module implements the int16 number format, and max-log arithmetic in it, for `@lanewise` functions.

A word holds the logarithm of odds, -LLR, in steps of 1/32. Only integer instructions, and float ones that round
exactly, are used, so every processor gives the same bits.

No sum overflows, so none need saturate. A branch weighs at most 3·640. Every state leads to every other in four steps,
so a metric is within four branches of state 0's, or within seven just after a guess. An alpha, a branch and a beta
together then stay below 15·3·640 = 28,800.
"""

import math

from llvmlite import ir

from channel.compiled.lanes import (
    FLOATS,
    INTS,
    LANES,
    ROUNDER,
    WORDS,
    Lanes,
    alike,
    current_builder,
    maximum,
    minimum,
    shuffle,
)

from .arithmetic import LLR_CAP, STEPS_AN_LLR

_CAP = int(LLR_CAP * STEPS_AN_LLR)


def _without_overflow(instruction: str, x: Lanes, y: Lanes | float) -> "LogOdds":
    return LogOdds(getattr(current_builder(), instruction)(*alike(x, y), flags=("nsw",)))


class LogOdds(Lanes):
    """This is a vector of log odds.

    The operators are those of odds, so that one trellis serves both: a product adds, and a sum takes the larger.
    """

    def __mul__(self, other: Lanes | float) -> Lanes:
        return NEVER if self is NEVER or other is NEVER else _without_overflow("add", self, other)

    def __truediv__(self, other: Lanes | float) -> Lanes:
        return _without_overflow("sub", self, other)

    def __add__(self, other: Lanes | float) -> Lanes:
        if self is NEVER and isinstance(other, Lanes):
            return other
        return self if other is NEVER else LogOdds(maximum(self, other))


def _words(value: int) -> LogOdds:
    return LogOdds(ir.Constant(WORDS, [value] * WORDS.count))


EVEN = _words(0)
NEVER = _words(-(1 << 15))  # of a branch that does not exist; the operators drop it, so that it is never computed with
SUREST = _words(3 * _CAP)  # an error is too unlikely to count


def capped(x: Lanes) -> Lanes:
    return maximum(minimum(x, _CAP), -_CAP)


def three_quarters(x: Lanes) -> Lanes:
    """Return x - floor(x / 4). Max-log overstates what it knows, and this wins back most of the loss."""
    builder = current_builder()
    return LogOdds(builder.sub(x.value, builder.ashr(*alike(x, 2))))


def quantized(first: Lanes, second: Lanes) -> Lanes:
    """Quantize to words from two vectors of LLRs, to the nearest step, with ties to even."""
    builder = current_builder()
    halves = []
    for llrs in (first, second):
        rounded = maximum(minimum(llrs * -STEPS_AN_LLR, _CAP), -_CAP) + ROUNDER
        halves.append(Lanes(builder.trunc(builder.bitcast(rounded.value, INTS), ir.VectorType(WORDS.element, LANES))))
    return shuffle(halves[0], halves[1], list(range(WORDS.count)))


def magnitude(x: Lanes) -> Lanes:
    return maximum(x, EVEN / x)


def _widened_halves(x: Lanes) -> list[ir.Value]:
    return [current_builder().sext(shuffle(x, x, list(range(i, i + LANES))).value, INTS) for i in (0, LANES)]


def summed_llrs(x: Lanes) -> Lanes:
    """Return sixteen floats whose sum is that of the words' LLRs."""
    builder = current_builder()
    return Lanes(builder.sitofp(builder.add(*_widened_halves(x)), FLOATS)) * (1 / STEPS_AN_LLR)


def summed_error_probabilities(x: Lanes) -> Lanes:
    """Return sixteen floats that sum to about that of 1 / (1 + exp|LLR|), within 20%.

    ln(1 + exp|LLR|) is taken as the larger of two straight lines, and then written into a float's exponent.
    """
    builder = current_builder()
    llr = LogOdds(minimum(magnitude(x), SUREST))
    logarithm = llr + three_quarters(llr) * _words(round(math.log(2) * STEPS_AN_LLR))
    one, slope = (ir.Constant(INTS, [n] * LANES) for n in (127 << 23, round(2**23 / math.log(2) / STEPS_AN_LLR)))
    first, second = (builder.sub(one, builder.mul(half, slope)) for half in _widened_halves(logarithm))
    return Lanes(builder.bitcast(first, FLOATS)) + Lanes(builder.bitcast(second, FLOATS))
