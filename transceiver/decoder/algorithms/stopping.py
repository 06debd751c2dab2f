"""This module says when to stop iterating: once the target's estimated BER is below γ (Section VI), or once its CRC
passes.
"""

from typing import NamedTuple

from channel.compiled.lanes import Lanes, lane, lanes_in, load, plus, sum_across

from ...base.arrays import Bits
from ...base.kernels import inlined, routine, step
from ...code.crc import check_crc
from ..vector.odds import error_probability, live_error_probability, product
from ..window.connections import A
from ..window.decisions import decide, hard_decisions
from ..window.state import Window
from .reliability import soft_bers

_MAY_BE_RIGHT = 4.0  # expected bit errors, below which a look at the CRC is worth its time


class Crc(NamedTuple):
    after: int  # bytes; 0 unless the past is known, for the next block would have to do with unsure parity
    packed: Bits  # room for the target's bits


@step
def expected_bit_errors(window: Window, t: int) -> float:
    return float(window.expected_bit_errors[t % len(window.expected_bit_errors)])


@routine
def estimate_bit_errors(window: Window, t: int) -> float:
    """Estimate block t's wrong bits, straight after a visit to it.

    That is T·BER_est, the sum of 1 / (1 + exp|LLR|) over the bits that decoder 2 read.
    """
    here = t % len(window.channel)
    priors = window.scratch.prior_a
    extrinsic = window.messages[here, 1, A]
    last = priors.size - lanes_in(priors)
    total: Lanes = live_error_probability(
        product(load(priors, last), load(extrinsic, last)), load(window.scratch.live, 0)
    )
    for i in range(0, last, lanes_in(priors)):
        total = plus(total, error_probability(product(load(priors, i), load(extrinsic, i))))
    window.expected_bit_errors[here] = lane(sum_across(total), 0)
    return float(window.expected_bit_errors[here])


@routine
def soft_ber_stop(window: Window, target: int, stop_bit_errors: float) -> bool:
    """Return whether BER_est < γ, with both sides times T. The paper has ≤; with <, γ = 0 turns the rule off."""
    if estimate_bit_errors(window, target) >= stop_bit_errors:
        return False
    if window.reach.second_reads == 0:
        return True
    decide(window, target)  # some of the target's bits reach decoder 2 in later blocks
    return soft_bers(window, target)[0] * window.even_odds.size < stop_bit_errors


@inlined
def crc_stop(window: Window, target: int, crc: Crc) -> bool:
    """Return whether the target passes its CRC, straight after `soft_ber_stop`.

    A block is often right long before it is sure.
    """
    if not crc.after or expected_bit_errors(window, target) >= _MAY_BE_RIGHT:
        return False
    hard_decisions(window, target, crc.packed)
    return check_crc(crc.packed, crc.after, target) != 0
