"""This module turns a block's messages into its LLRs and its bits."""

import numpy as np

from channel.compiled.lanes import lane, lanes_in, load, plus, splat, store, sum_across

from ...base.arrays import Bits, Floats
from ...base.kernels import kernel
from ..vector.arithmetic import Arithmetic
from ..vector.odds import capped, llr_of, product, reliability, where_set
from ..vector.permute import permuted
from .connections import A
from .state import Window, live_at, slots_in_order


@kernel
def decide(window: Window, t: int) -> float:
    """Put block t's decision LLRs in `window.llrs`, in lane order. Returns their mean |LLR| (eq. 6)."""
    llrs = window.llrs
    slots = window.even_odds.size
    for delay in range(window.reach.first_reads + 1):
        there = (t + delay) % len(window.channel)
        first = window.messages[there, 0, A]
        second = window.all_messages[window.origins[there, 0, A] :]
        table = window.tables[min(there, len(window.tables) - 1)]
        for i in range(0, slots, lanes_in(llrs)):
            llr = llr_of(product(capped(load(first, i)), permuted(second, table, i)))
            store(llrs, i, where_set(load(window.first_reads[delay], i), llr, load(llrs, i)))
    total = splat(0.0)
    for i in range(0, slots, lanes_in(llrs)):
        total = plus(total, reliability(load(llrs, i), live_at(window, i)))
    return float(lane(sum_across(total), 0)) / (len(window.slot_of) // 3)


@kernel
def hard_decisions(window: Window, t: int, packed: Bits) -> float:
    """Pack block t's hard decisions into bytes, first bit highest, and return its mean |LLR|."""
    mean_abs_llr = decide(window, t)
    llrs = window.llrs
    slot_of = window.slot_of
    for i in range(len(packed)):
        byte = 0
        for k in range(8):
            byte |= (llrs[slot_of[8 * i + k]] < 0) << (7 - k)
        packed[i] = byte
    packed[-1] &= 0xFF << (8 * len(packed) - len(slot_of) // 3)  # what lies beyond T
    return mean_abs_llr


def decision_llrs(window: Window, arithmetic: Arithmetic, t: int) -> Floats:
    """Return block t's T decision LLRs, in the order of its bits."""
    decide(window, t)
    in_order = window.llrs[slots_in_order(window)]
    llrs: Floats = np.multiply(in_order, arithmetic.llr_unit, dtype=np.float32)
    return llrs
