"""This module implements one trellis step of the component code, on all lanes at once.

These functions run when a kernel is compiled: their loops over states and branches unroll into vector arithmetic
for the code at hand. A bit's message is its odds, P(1)/P(0). With the polynomials as numbers, a step from state s is

    s ^ a·U ^ b·B ^ p·P = 2s'

That is done in two halves. The bit with the shortest polynomial is *mixed* in first, which gives the middle states x;
the other two then lead from x to s'. For the paper's code each half has two branches a state, and not four.

The formulas are written for probabilities. On `LogOdds` the same ones are max-log.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import product
from operator import add
from typing import Any, NamedTuple

from channel.compiled.lanes import (
    Function,
    Lanes,
    greatest_positive,
    lanewise,
    maximum,
    minimum,
    rescaled,
    shuffle,
    where_less,
)
from channel.compiled.registers import in_halves

from ...code.component import Component
from ..decoder_config import EXACT, INT16
from .arithmetic import ARITHMETICS
from .fixed_point import EVEN, NEVER, LogOdds, magnitude, three_quarters

Odds = tuple[Lanes, Lanes, Lanes]  # of a, b and p
Metrics = tuple[Lanes, ...]  # alpha or beta, by state

_SCALE_EXPONENT = 29
_TOLERANCE = 5e-5  # metrics that agree this closely move an LLR by about as little
_WIDEST_ODDS = math.exp(60)  # beyond this, no sum with capped LLRs comes back under the cap


def _by_state(function: Function) -> Function:
    """Apply `@lanewise` to a function whose `Metrics` have a vector for each state of the code that it takes first."""
    return lanewise(function, tuple_length=lambda code: code.states)


def fits_float32(code: Component) -> bool:
    """Return whether a code's metrics fit float32.

    They do if a path from state 0 to any state, and one back, has at most two ones.

    The code is linear, so with odds capped at e^±20, one state's metric is then within e^40 of another's. With the
    greatest scaled to just under 2^30, no product below leaves e^±86: float32 is exact with no floor under the
    metrics. Other codes run in float64.
    """
    branches = []
    for state, a, b, p in product(range(code.states), (0, 1), (0, 1), (0, 1)):
        checks = state ^ (a * code.u) ^ (b * code.b) ^ (p * code.p)
        if checks % 2 == 0:
            branches.append((state, checks >> 1, a + b + p))
    outward, back = ([0] + [3] * (code.states - 1) for _ in range(2))
    for state, after, ones in branches * code.states:
        outward[after] = min(outward[after], outward[state] + ones)
        back[state] = min(back[state], back[after] + ones)
    return code.memory <= 2 and max(outward + back) <= 2


class _Bit(NamedTuple):
    index: int  # type: ignore[assignment]  # in (a, b, p)
    taps: int
    odds: Lanes


class _Branch(NamedTuple):
    """This is one branch of a step's second half."""

    middle: int
    bits: tuple[int, int]
    after: int


def _in_order(code: Component, odds: Odds) -> list[_Bit]:
    """Return the bit to mix in, and then the other two."""
    bits = [_Bit(i, code[i], odds[i]) for i in range(3)]
    mixed = min(bits, key=lambda bit: bit.taps.bit_length())
    return [mixed, *(bit for bit in bits if bit is not mixed)]


def _middle_states(states: int, mixed: _Bit) -> range:
    return range(states if mixed.taps < states else 2 * states)


def _branches(code: Component, mixed: _Bit, first: _Bit, second: _Bit) -> Iterator[_Branch]:
    for middle in _middle_states(code.states, mixed):
        for i, j in product((0, 1), repeat=2):
            checks = middle ^ (i * first.taps) ^ (j * second.taps)
            if checks % 2 == 0:
                yield _Branch(middle, (i, j), checks >> 1)


def _weights(first: _Bit, second: _Bit) -> dict[tuple[int, int], Lanes]:
    return {
        (0, 0): EVEN if first.odds.is_words else Lanes(1),
        (1, 0): first.odds,
        (0, 1): second.odds,
        (1, 1): first.odds * second.odds,
    }


def _zero(like: Lanes) -> Lanes:
    return NEVER if like.is_words else Lanes(0)


def _sum(terms: Iterable[Lanes]) -> Lanes:
    """Add up the terms. The compiler drops each product with a constant 1 and each sum with a constant 0."""
    return reduce(add, terms)


def _at(m: Metrics, state: int) -> Lanes:
    return m[state] if state < len(m) else _zero(m[0])


def _mix(m: Metrics, mixed: _Bit, states: Iterable[int]) -> Metrics:
    return tuple(_at(m, x) + mixed.odds * _at(m, x ^ mixed.taps) for x in states)


def _back_to_middle(code: Component, bits: list[_Bit], beta: Metrics) -> Metrics:
    weights = _weights(*bits[1:])
    branches = sorted(_branches(code, *bits), key=lambda branch: branch.after)
    middles = _middle_states(code.states, bits[0])
    y = [_zero(beta[0]) for _ in middles]  # with some codes, no branch leaves the odd ones
    for middle, k, after in branches:
        y[middle] += weights[k] * beta[after]
    return tuple(y)


def _scaled(m: Sequence[Lanes]) -> Metrics:
    if m[0].is_words:
        return EVEN, *(LogOdds(metric) / m[0] for metric in m[1:])
    greatest = greatest_positive(m)
    return tuple(rescaled(metric, greatest, _SCALE_EXPONENT) for metric in m)


def _weighed(m: Metrics) -> Metrics:
    """Return metrics that have the trellis's operators.

    Words are relative to state 0, whose own metric is therefore even.
    """
    return (EVEN, *map(LogOdds, m[1:])) if m[0].is_words else m


def _widened(odds: Odds, like: Metrics) -> Odds:
    a, b, p = (LogOdds(x) if x.is_words else x.in_precision_of(like[0].value.type) for x in odds)
    return a, b, p


@_by_state
@in_halves
def advance(code: Component, alpha: Metrics, odds: Odds) -> Metrics:
    bits = _in_order(code, _widened(odds, alpha))
    x = _mix(_weighed(alpha), bits[0], _middle_states(code.states, bits[0]))
    weights = _weights(*bits[1:])
    branches = list(_branches(code, *bits))
    new = [_sum(weights[k] * x[middle] for middle, k, after in branches if after == s) for s in range(code.states)]
    return _scaled(new)


def _retreat(code: Component, beta: Metrics, odds: Odds) -> Metrics:
    bits = _in_order(code, _widened(odds, beta))
    new = _mix(_back_to_middle(code, bits, _weighed(beta)), bits[0], range(code.states))
    return _scaled(new)


def _extrinsics(code: Component, alpha: Metrics, odds: Odds, beta: Metrics) -> Odds:
    """Return what the rest of the trellis says about each of this step's bits."""
    alpha = _weighed(alpha)
    beta = _weighed(beta)
    mixed, first, second = bits = _in_order(code, _widened(odds, alpha))
    x = _mix(alpha, mixed, _middle_states(code.states, mixed))
    y = _back_to_middle(code, bits, beta)
    branches = list(_branches(code, *bits))
    # w[i, j]: the weight of the branches on which the first bit is i and the second j
    w = {
        ij: _sum(x[middle] * beta[after] for middle, k, after in branches if k == ij) for ij in _weights(first, second)
    }
    one, zero = (_sum(_at(alpha, s ^ taps) * y[s] for s in range(len(y))) for taps in (mixed.taps, 0))
    said = {
        mixed.index: one / zero,
        first.index: (w[1, 0] + second.odds * w[1, 1]) / (w[0, 0] + second.odds * w[0, 1]),
        second.index: (w[0, 1] + first.odds * w[1, 1]) / (w[0, 0] + first.odds * w[1, 0]),
    }
    if alpha[0].is_words:
        said = {i: three_quarters(message) for i, message in said.items()}
    elif alpha[0].is_doubles:  # messages are float32
        said = {i: maximum(minimum(message, _WIDEST_ODDS), 1 / _WIDEST_ODDS) for i, message in said.items()}
    return said[0], said[1], said[2]


@_by_state
@in_halves
def retreat(code: Component, beta: Metrics, odds: Odds) -> Metrics:
    return _retreat(code, beta, odds)


@_by_state
@in_halves
def retreat_with_extrinsics(code: Component, alpha: Metrics, odds: Odds, beta: Metrics) -> tuple[Metrics, Odds]:
    """Return the earlier beta and the step's extrinsics together, since they share half of their arithmetic.

    Beta comes first, as the next step waits for it.
    """
    return _retreat(code, beta, odds), _extrinsics(code, alpha, odds, beta)


@_by_state
def differ(x: Metrics, y: Metrics) -> Lanes:
    """Return a vector that is positive in the lanes where the two sets of metrics are not proportional."""
    if x[0].is_words:
        return reduce(
            maximum, (magnitude(ours / theirs) for ours, theirs in zip(_weighed(x), _weighed(y), strict=True))
        )
    pairs = [(x[state] * y[0], y[state] * x[0]) for state in range(1, len(x))]
    excess = reduce(maximum, (maximum(*pair) - minimum(*pair) * (1 + _TOLERANCE) for pair in pairs))
    return where_less(0, excess, 1, 0) if excess.is_doubles else excess


# Moving metrics about


@_by_state
def where_live(code: Component, live: Lanes, new: Metrics, old: Metrics) -> Metrics:
    return tuple(where_less(0, live, n, o) for n, o in zip(new, old, strict=True))


def _neighbours(like: Lanes, step: int) -> list[int]:
    """Return, for each lane, the lane that holds the part of the block `step` parts on.

    Beyond the ends it is a lane of a second vector.
    """
    segments = ARITHMETICS[INT16 if like.is_words else EXACT].segments
    return [segments.index(part + step) if part + step in segments else len(segments) for part in segments]


@_by_state
def from_previous_lane(code: Component, m: Metrics, first: Metrics) -> Metrics:
    return tuple(shuffle(x, y, _neighbours(x, -1)) for x, y in zip(m, first, strict=True))


@_by_state
def from_next_lane(code: Component, m: Metrics, last: Metrics) -> Metrics:
    return tuple(shuffle(x, y, _neighbours(x, 1)) for x, y in zip(m, last, strict=True))


@_by_state
def keep(array: Any, index: Any, m: Metrics) -> None:
    first_state = 1 if m[0].is_words else 0  # words are relative to state 0, whose own need not be kept
    for state, metric in enumerate(m[first_state:], first_state):
        array.at(index).store(metric, state)


@_by_state
def kept(code: Component, array: Any, index: Any) -> Metrics:
    return _weighed(tuple(array.at(index).load(state) for state in range(code.states)))


@_by_state
def in_every_lane(code: Component, edge: Any) -> Metrics:
    m = [edge.load_into_every_lane(state) for state in range(code.states)]
    return _scaled(m)


@_by_state
def keep_edges(alpha_edge: Any, alpha: Metrics, beta_edge: Any, beta: Metrics) -> None:
    """Store alpha at the end of the last lane, and beta at the start of the first."""
    for state in range(len(alpha)):
        alpha_edge.store_lane(alpha[state], alpha[state].count - 1, state)
        beta_edge.store_lane(beta[state], 0, state)
