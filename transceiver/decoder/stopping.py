"""The soft-BER stopping rule (Section VI): stop iterating once the target's estimated BER is below γ."""

from channel.compiled.lanes import LANES, lane, load, plus, sum_across

from ..base.jit import step
from .odds import error_probability, product
from .window import A, Window


@step
def expected_bit_errors(window: Window, t: int) -> float:
    return float(window.expected_bit_errors[t % len(window.expected_bit_errors)])


@step
def estimate_bit_errors(window: Window, t: int) -> float:
    """Straight after a visit: T·BER_est of block t, the sum of 1 / (1 + exp|LLR|) over its information bits."""
    here, priors = t % len(window.channel), window.scratch.prior_a
    extrinsic, last = window.messages[here, 1, A], priors.size - LANES
    total = product(load(window.scratch.live, 0), error_probability(product(load(priors, last), load(extrinsic, last))))
    for i in range(0, last, LANES):
        total = plus(total, error_probability(product(load(priors, i), load(extrinsic, i))))
    window.expected_bit_errors[here] = lane(sum_across(total), 0)
    return float(window.expected_bit_errors[here])


@step
def soft_ber_stop(window: Window, target: int, stop_bit_errors: float) -> bool:
    """BER_est < γ, with both sides times T. The paper has ≤; with <, γ = 0 turns the rule off."""
    return estimate_bit_errors(window, target) < stop_bit_errors
