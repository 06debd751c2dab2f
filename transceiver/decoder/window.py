"""The messages of the blocks in the window, and the moves that schedules are made of (Fig. 3).

Blocks live in a ring, block t at t modulo its length. The block before the target stays there: its
parity messages and end state are what the past contributes.
"""

import math
from typing import NamedTuple

import numpy as np

from channel.compiled.lanes import LANES, lane, load, plus, splat, store, sum_across

from ..base.arrays import Floats, Indices, Tables
from ..base.jit import kernel, routine, step
from ..code.config import Code
from ..code.constants import as_constant
from .bcjr import Inputs, Outputs, Scratch, bcjr
from .layout import layout_of
from .memory import Arena
from .odds import LLR_CAP, capped, llr_of, odds_of, product, reliability
from .permute import permuted, prefetch
from .trellis import fits_float32

A, B, P = range(3)
_CERTAIN_ZERO = math.exp(-LLR_CAP)


class Window(NamedTuple):
    channel: Floats  # (ring, 3, slots): odds of u, v1 and v2
    messages: Floats  # (ring, 2, 3, slots): what each component decoder says about a, b and p
    edges: Floats  # (ring, 2, 2, states): each one's alpha at the block's end and beta at its start
    prior_b: Floats  # (ring, 2, slots): the previous block's parity messages, permuted
    prior_b_stale: Floats  # (ring, 2): 1 where those have changed since
    expected_bit_errors: Floats  # (ring,): T·BER_est, as of the block's last visit
    visited: Floats  # (ring,): since it was cleared
    even_odds: Floats  # (slots,) ones
    llrs: Floats  # (3 * slots,) scratch
    slot_of: Indices
    symbol_of: Indices
    tables: Tables
    scratch: Scratch


def new_window(code: Code, max_width: int, message_cap: float = LLR_CAP) -> Window:
    layout = layout_of(code)
    ring, slots = max_width + 2, -(-code.block_size // LANES) * LANES
    states, precision = code.component.states, np.float32 if fits_float32(code.component) else np.float64
    arena = Arena(4 * slots * (11 * ring + 6 + 3 * states) + 4096 * ring)
    limits = arena.take((2, LANES))
    limits[0], limits[1] = math.exp(-message_cap), math.exp(message_cap)
    return Window(
        channel=arena.take((ring, 3, slots)),
        messages=arena.take((ring, 2, 3, slots)),
        edges=arena.take((ring, 2, 2, states), 1, precision),
        prior_b=arena.take((ring, 2, slots)),
        prior_b_stale=arena.take((ring, 2)),
        expected_bit_errors=arena.take((ring,)),
        visited=arena.take((ring,), 0),
        even_odds=arena.take((slots,)),
        llrs=arena.take((3 * slots,)),
        slot_of=layout.slot_of,
        symbol_of=layout.symbol_of,
        tables=layout.tables,
        scratch=Scratch(
            code=as_constant(code.component),
            live=layout.live,
            limits=limits,
            any_state=arena.take((states,), 1, precision),
            prior_a=arena.take((slots,)),
            prior_p=arena.take((slots,)),
            alphas=arena.take((states * slots,), 1, precision),
            betas=arena.take((states * (slots // 4 + LANES),), 1, precision),
        ),
    )


@step
def fill(array: Floats, value: float) -> None:
    for i in range(0, array.size, LANES):
        store(array, i, splat(value))


@kernel
def clear(window: Window, t: int) -> None:
    """Forget all about block t but what the channel said."""
    here = t % len(window.channel)
    channel, messages = window.channel[here], window.messages[here]
    n = channel.shape[1]
    for i in range(0, n, LANES):
        store(messages[0, A], i, load(channel, i))
        store(messages[1, A], i, splat(1.0))
        for decoder in range(2):
            store(messages[decoder, B], i, splat(1.0))
            store(messages[decoder, P], i, load(channel, (1 + decoder) * n + i))
    window.edges[here] = 1
    window.expected_bit_errors[here], window.visited[here] = n, 0
    for decoder in range(2):
        window.prior_b_stale[here, decoder] = window.prior_b_stale[(t + 1) % len(window.channel), decoder] = 1


@kernel
def clear_extrinsics(window: Window, t: int) -> None:
    """Drop the messages between block t's two decoders, but keep those from its neighbours."""
    here = t % len(window.channel)
    fill(window.messages[here, 1, A], 1.0)
    window.expected_bit_errors[here] = window.even_odds.size


@kernel
def start_from_zero(window: Window, t: int) -> None:
    """Block t begins in the zero superstate."""
    before = (t - 1) % len(window.channel)
    fill(window.messages[before], _CERTAIN_ZERO)
    window.edges[before] = _CERTAIN_ZERO ** (2 if window.scratch.alphas.itemsize == 4 else 6)  # as low as fits
    window.edges[before, 0, 0, 0] = window.edges[before, 1, 0, 0] = 1


@kernel
def add_llrs(window: Window, t: int, samples: Floats, gain: float, slots: Indices) -> None:
    """Add the LLRs `gain * samples` to block t's symbols in `slots`. Messages follow at the next visit."""
    channel, llrs = window.channel[t % len(window.channel)], window.llrs
    fill(llrs, 0.0)
    for k in range(len(samples)):
        llrs[slots[k]] += samples[k]
    for i in range(0, llrs.size, LANES):
        store(channel, i, capped(product(load(channel, i), odds_of(product(load(llrs, i), splat(gain))))))
    window.expected_bit_errors[t % len(window.channel)] = llrs.size


@kernel
def admit(window: Window, t: int, samples: Floats, gain: float, slots: Indices, padding: bool) -> None:
    """Block t's first transmission. A padding block is known to carry zeros."""
    channel = window.channel[t % len(window.channel)]
    if len(samples) == len(window.slot_of):  # a whole block as it stands: each slot has just one sample, to be fetched
        for k in range(0, len(samples), LANES):  # another core wrote them, and in order they come quickest
            prefetch(samples, k)
        for i in range(0, channel.size, LANES):
            store(channel, i, capped(odds_of(product(permuted(samples, window.symbol_of, i), splat(gain)))))
    else:
        fill(channel, 1.0)
        add_llrs(window, t, samples, gain, slots)
    if padding:
        fill(channel[0], _CERTAIN_ZERO)
    clear(window, t)


@step
def is_unvisited(window: Window, t: int) -> bool:
    """Since it was cleared, so that it has nothing to tell the block before it."""
    return not window.visited[t % len(window.channel)]


@routine
def visit(window: Window, t: int, first: int, is_last: bool, iterations: int) -> None:
    """Vertical iterations on block t: decoder 1, then decoder 2. No block before `first` will read its messages."""
    ring, nothing = len(window.channel), window.even_odds
    before, here, after = (t - 1) % ring, t % ring, (t + 1) % ring
    messages, edges = window.messages, window.edges
    for turn in range(2 * iterations):
        own, other = turn % 2, 1 - turn % 2
        inputs = Inputs(
            messages[here, other, A],
            messages[before, other, P] if window.prior_b_stale[here, own] else nothing[:0],
            nothing[:0] if is_last else messages[after, other, B],
            window.tables[own],
            window.prior_b[here, own],
            nothing if own else window.channel[here, 0],  # decoder 1's messages bring it to decoder 2
            window.channel[here, 1 + own],
            edges[before, own, 0],
            window.scratch.any_state if is_last else edges[after, own, 1],
        )
        outputs = Outputs(messages[here, own], edges[here, own, 0], edges[here, own, 1], t > first)
        bcjr(inputs, outputs, window.scratch)
        window.prior_b_stale[here, own], window.prior_b_stale[after, other] = 0, 1
    window.visited[here] = 1


@kernel
def decide(window: Window, t: int) -> float:
    """Put block t's decision LLRs in `window.llrs`, in lane order. Returns their mean |LLR| (eq. 6)."""
    messages, slots = window.messages[t % len(window.channel)], window.even_odds.size
    total = splat(0.0)
    for i in range(0, slots, LANES):
        llr = llr_of(product(capped(load(messages[0, A], i)), permuted(messages[1, A], window.tables, i)))
        store(window.llrs, i, llr)
        total = plus(
            total, product(reliability(llr), load(window.scratch.live, 0) if i == slots - LANES else splat(1.0))
        )
    return float(lane(sum_across(total), 0)) / (len(window.slot_of) // 3)
