"""The messages of the blocks in the window, and the moves that schedules are made of (Fig. 3).

Blocks live in a ring, block t at t modulo its length. As many blocks as the code remembers stay there behind
the target: their messages and end state are what the past contributes. A message is kept with the block whose trellis
step makes it, which for a delayed bit is a later one than the bit's own.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.compiled.lanes import LANES, lane, load, plus, splat, store, sum_across

from ..base.arrays import Floats, Indices, Tables
from ..base.jit import kernel, routine, step
from ..code.config import Code
from ..code.constants import as_constant
from ..code.encoder import Superstate
from .bcjr import Inputs, Outputs, Scratch, bcjr
from .connections import A, B, P, Reach, connections_of, reach_of
from .layout import layout_of
from .memory import Arena
from .odds import LLR_CAP, capped, llr_of, odds_of, product, reliability, where_equal
from .permute import permuted, prefetch
from .trellis import fits_float32

_CERTAIN_ZERO = math.exp(-LLR_CAP)


class Window(NamedTuple):
    channel: Floats  # (ring, 3, slots): odds of u, v1 and v2
    first_hears: Floats  # (ring, slots): the channel's odds of decoder 1's input a, which is u delayed
    all_messages: Floats  # the next, end to end
    messages: Floats  # (ring, 2, 3, slots): what each component decoder says about a, b and p
    edges: Floats  # (ring, 2, 2, states): each one's alpha at the block's end and beta at its start
    prior_b: Floats  # (ring, 2, slots): the earlier blocks' parity messages, permuted
    prior_b_stale: Floats  # (ring, 2): 1 where those have changed since
    expected_bit_errors: Floats  # (ring,): T·BER_est, as of the block's last visit
    visited: Floats  # (ring,): since it was cleared
    even_odds: Floats  # (slots,) ones
    llrs: Floats  # (3 * slots,) scratch
    slot_of: Indices
    symbol_of: Indices
    origins: NDArray[np.int64]
    tables: Tables
    first_delays: Floats
    reach: Reach
    scratch: Scratch


def new_window(code: Code, max_width: int, message_cap: float = LLR_CAP) -> Window:
    layout, reach = layout_of(code), reach_of(code)
    ring, slots = reach.memory + max_width + 1 + reach.ahead, -(-code.block_size // LANES) * LANES
    connections = connections_of(code, ring)
    states, precision = code.component.states, np.float32 if fits_float32(code.component) else np.float64
    arena = Arena(4 * slots * (12 * ring + 6 + 3 * states) + 4096 * ring)
    limits = arena.take((2, LANES))
    limits[0], limits[1] = math.exp(-message_cap), math.exp(message_cap)
    messages = arena.take((ring, 2, 3, slots))
    return Window(
        channel=arena.take((ring, 3, slots)),
        first_hears=arena.take((ring, slots)),
        all_messages=messages.reshape(-1),
        messages=messages,
        edges=arena.take((ring, 2, 2, states), 1, precision),
        prior_b=arena.take((ring, 2, slots)),
        prior_b_stale=arena.take((ring, 2)),
        expected_bit_errors=arena.take((ring,)),
        visited=arena.take((ring,), 0),
        even_odds=arena.take((slots,)),
        llrs=arena.take((3 * slots,)),
        slot_of=layout.slot_of,
        symbol_of=layout.symbol_of,
        origins=connections.origins,
        tables=connections.tables,
        first_delays=connections.first_delays,
        reach=reach,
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


@routine
def _hand_on_information(window: Window, t: int) -> None:
    """Give what the channel said of block t's u to the steps of decoder 1 that read it."""
    ring = len(window.channel)
    heard = window.channel[t % ring, 0]
    for delay in range(window.reach.first_reads + 1):
        there = (t + delay) % ring
        hears, is_silent = window.first_hears[there], delay > 0 and not window.visited[there]
        for i in range(0, heard.size, LANES):
            odds = where_equal(load(window.first_delays, i), splat(float(delay)), load(heard, i), load(hears, i))
            store(hears, i, odds)
            if is_silent:  # decoder 2 may read the bit first, and has the channel's word only from decoder 1
                store(window.messages[there, 0, A], i, odds)


@step
def _parity_changed(window: Window, t: int, reader: int) -> None:
    for later in range(t + window.reach.soonest_parity, t + window.reach.memory + 1):
        window.prior_b_stale[later % len(window.channel), reader] = 1


@routine
def _silence(window: Window, t: int) -> None:
    """Block t has not come, and its place in the ring may hold an old one."""
    here = t % len(window.channel)
    fill(window.messages[here], 1.0)
    window.visited[here] = 0


@kernel
def clear(window: Window, t: int) -> None:
    """Forget all about block t but what the channel said."""
    here = t % len(window.channel)
    channel, messages = window.channel[here], window.messages[here]
    n = channel.shape[1]
    _hand_on_information(window, t)
    for i in range(0, n, LANES):
        store(messages[0, A], i, load(window.first_hears[here], i))
        store(messages[1, A], i, splat(1.0))
        for decoder in range(2):
            store(messages[decoder, B], i, splat(1.0))
            store(messages[decoder, P], i, load(channel, (1 + decoder) * n + i))
    window.edges[here] = 1
    window.expected_bit_errors[here], window.visited[here] = n, 0
    for decoder in range(2):
        window.prior_b_stale[here, decoder] = 1
        _parity_changed(window, t, decoder)


@kernel
def clear_extrinsics(window: Window, t: int) -> None:
    """Drop the messages between block t's two decoders, but keep those from its neighbours."""
    here = t % len(window.channel)
    fill(window.messages[here, 1, A], 1.0)
    window.expected_bit_errors[here] = window.even_odds.size


def start_from(window: Window, t: int, superstate: Superstate, end: int) -> None:
    """Take it as certain that block t begins in this superstate. The blocks from there to `end` are cleared."""
    ring, (registers, past) = len(window.channel), superstate
    for block in range(end, end + window.reach.ahead):
        window.messages[block % ring], window.visited[block % ring] = 1, 0
    for block, bits in enumerate(past, t - len(past)):
        heard = window.channel[block % ring].reshape(-1)
        heard[:] = _CERTAIN_ZERO
        if bits.any():
            heard[window.slot_of[bits.ravel() == 1]] **= -1
    for block in range(t - len(past), end):
        clear(window, block)
    edges = window.edges[(t - 1) % ring]
    edges[:] = _CERTAIN_ZERO ** (2 if edges.itemsize == 4 else 6)  # as low as fits
    edges[0, 0, registers[0]] = edges[1, 0, registers[1]] = 1


@kernel
def add_llrs(window: Window, t: int, samples: Floats, gain: float, slots: Indices) -> None:
    """Add the LLRs `gain * samples` to block t's symbols in `slots`. Messages follow at the next visit."""
    channel, llrs = window.channel[t % len(window.channel)], window.llrs
    fill(llrs, 0.0)
    for k in range(len(samples)):
        llrs[slots[k]] += samples[k]
    for i in range(0, llrs.size, LANES):
        store(channel, i, capped(product(load(channel, i), odds_of(product(load(llrs, i), splat(gain))))))
    _hand_on_information(window, t)
    window.expected_bit_errors[t % len(window.channel)] = llrs.size


@kernel
def admit(window: Window, t: int, samples: Floats, gain: float, slots: Indices, padding: bool) -> None:
    """Block t's first transmission. A padding block is known to carry zeros."""
    channel = window.channel[t % len(window.channel)]
    if window.reach.ahead:
        _silence(window, t + window.reach.ahead)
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
    said, edges, reads_itself = window.all_messages, window.edges, window.reach.soonest_parity == 0
    for turn in range(2 * iterations):
        own, other = turn % 2, 1 - turn % 2
        origins = window.origins[here, own]
        inputs = Inputs(
            said[origins[A] :],
            said[origins[B] :] if window.prior_b_stale[here, own] else nothing[:0],
            said[origins[P] :] if reads_itself or not is_last else nothing[:0],
            window.tables[min(here, len(window.tables) - 1), own],
            window.prior_b[here, own],
            nothing if own else window.first_hears[here],  # decoder 1's messages bring it to decoder 2
            window.channel[here, 1 + own],
            edges[before, own, 0],
            window.scratch.any_state if is_last else edges[after, own, 1],
        )
        wants_b = reads_itself or t > first
        bcjr(
            inputs,
            Outputs(window.messages[here, own], edges[here, own, 0], edges[here, own, 1], wants_b),
            window.scratch,
        )
        window.prior_b_stale[here, own] = 0
        _parity_changed(window, t, other)
    window.visited[here] = 1


@kernel
def decide(window: Window, t: int) -> float:
    """Put block t's decision LLRs in `window.llrs`, in lane order. Returns their mean |LLR| (eq. 6)."""
    llrs, slots = window.llrs, window.even_odds.size
    for delay in range(window.reach.first_reads + 1):
        there = (t + delay) % len(window.channel)
        first, second = window.messages[there, 0, A], window.all_messages[window.origins[there, 0, A] :]
        table = window.tables[min(there, len(window.tables) - 1)]
        for i in range(0, slots, LANES):
            llr = llr_of(product(capped(load(first, i)), permuted(second, table, i)))
            store(llrs, i, where_equal(load(window.first_delays, i), splat(float(delay)), llr, load(llrs, i)))
    total = splat(0.0)
    for i in range(0, slots, LANES):
        live = load(window.scratch.live, 0) if i == slots - LANES else splat(1.0)
        total = plus(total, product(reliability(load(llrs, i)), live))
    return float(lane(sum_across(total), 0)) / (len(window.slot_of) // 3)
