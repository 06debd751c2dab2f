"""One trellis step of the component code, in the probability domain, on all lanes at once.

A bit's message is its odds, P(1)/P(0). The state is s1 + 2*s2, and a step with inputs a, b does

    p = a ^ b ^ s1,    s1' = s2 ^ p,    s2' = b ^ p.

Why float32 is exact here, with no floor under the metrics: every state leads to every state, by
branches that differ in two bits. With odds capped at e^±20, one state's metric is therefore within
e^40 of another's. Scaled to a total near 2^30, no product below leaves e^±86.
"""

from .lanes import LANES, Lanes, lanewise, maximum, minimum, power_of_two_towards, shuffle, where_less

Odds = tuple[Lanes, Lanes, Lanes]  # of a, b and p
Metrics = tuple[Lanes, Lanes, Lanes, Lanes]  # alpha or beta, by state

_SCALE_EXPONENT = 30
_TOLERANCE = 5e-5  # metrics that agree this closely move an LLR by about as little


def _total(m: Metrics) -> Lanes:
    return (m[0] + m[1]) + (m[2] + m[3])


def _times(m: Metrics, k: Lanes) -> Metrics:
    return m[0] * k, m[1] * k, m[2] * k, m[3] * k


def _dot(x: Metrics, y: Metrics) -> Lanes:
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2] + x[3] * y[3]


def _mix_a(m: Metrics, a: Lanes) -> Metrics:
    """Input a only flips s1. What is left of the step is indexed by (a ^ s1, s2)."""
    return m[0] + a * m[1], m[1] + a * m[0], m[2] + a * m[3], m[3] + a * m[2]


def _retreat_bp(beta: Metrics, b: Lanes, p: Lanes) -> Metrics:
    bp = b * p
    return beta[0] + bp * beta[1], b * beta[2] + p * beta[3], beta[1] + bp * beta[0], p * beta[2] + b * beta[3]


@lanewise
def rescale(m: Metrics) -> Metrics:
    return _times(m, power_of_two_towards(_total(m), _SCALE_EXPONENT))


@lanewise
def advance(alpha: Metrics, odds: Odds) -> Metrics:
    a, b, p = odds
    x, bp = _mix_a(alpha, a), b * p
    new = x[0] + bp * x[2], x[2] + bp * x[0], b * x[1] + p * x[3], p * x[1] + b * x[3]
    # The new total, found from the old metrics, is ready as soon as the step is: half the latency.
    even, odd = (bp + 1) + a * (b + p), a * (bp + 1) + (b + p)
    total = (alpha[0] + alpha[2]) * even + (alpha[1] + alpha[3]) * odd
    return _times(new, power_of_two_towards(total, _SCALE_EXPONENT))


@lanewise
def retreat(beta: Metrics, odds: Odds) -> Metrics:
    a, b, p = odds
    total = ((beta[0] + beta[1]) * (b * p + 1) + (beta[2] + beta[3]) * (b + p)) * (a + 1)  # as in `advance`
    return _times(_mix_a(_retreat_bp(beta, b, p), a), power_of_two_towards(total, _SCALE_EXPONENT))


@lanewise
def extrinsics(alpha: Metrics, odds: Odds, beta: Metrics) -> Odds:
    """What the rest of the trellis says about each of this step's bits."""
    a, b, p = odds
    x, y = _mix_a(alpha, a), _retreat_bp(beta, b, p)
    # wBP: the weight of the branches on which b = B and p = P
    w00, w11 = x[0] * beta[0] + x[2] * beta[1], x[0] * beta[1] + x[2] * beta[0]
    w10, w01 = x[1] * beta[2] + x[3] * beta[3], x[1] * beta[3] + x[3] * beta[2]
    return (
        _dot((alpha[1], alpha[0], alpha[3], alpha[2]), y) / _dot(alpha, y),
        (w10 + p * w11) / (w00 + p * w01),
        (w01 + b * w11) / (w00 + b * w10),
    )


@lanewise
def where_live(live: Lanes, new: Metrics, old: Metrics) -> Metrics:
    m0, m1, m2, m3 = (where_less(0, live, n, o) for n, o in zip(new, old, strict=True))
    return m0, m1, m2, m3


@lanewise
def differ(x: Metrics, y: Metrics) -> Lanes:
    """Positive in the lanes where the two are not proportional."""
    pairs = [(x[state] * y[0], y[state] * x[0]) for state in (1, 2, 3)]
    d1, d2, d3 = (maximum(*pair) - minimum(*pair) * (1 + _TOLERANCE) for pair in pairs)
    return maximum(maximum(d1, d2), d3)


@lanewise
def from_previous_lane(m: Metrics, first: Metrics) -> Metrics:
    m0, m1, m2, m3 = (shuffle(x, y, [LANES, *range(LANES - 1)]) for x, y in zip(m, first, strict=True))
    return m0, m1, m2, m3


@lanewise
def from_next_lane(m: Metrics, last: Metrics) -> Metrics:
    m0, m1, m2, m3 = (shuffle(x, y, list(range(1, LANES + 1))) for x, y in zip(m, last, strict=True))
    return m0, m1, m2, m3
