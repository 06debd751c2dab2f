"""The messages of the blocks in the window, and the moves that schedules are made of (Fig. 3).

Blocks live in a ring, block t at t modulo its length. As many blocks as the code remembers stay there behind
the target: their messages and end state are what the past contributes. A message is kept with the block whose trellis
step makes it, which for a delayed bit is a later one than the bit's own.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.compiled.lanes import Lanes, lanes_in, load, splat, store

from ..base.arrays import Floats, Indices, Messages, Tables
from ..base.by_reference import by_reference
from ..base.jit import inlined, kernel, routine, step
from ..code.config import Code
from ..code.constants import as_constant
from ..code.encoder import Superstate
from .admission import hear_whole_block
from .arithmetic import ARITHMETICS, LLR_CAP, Arithmetic
from .bcjr import Inputs, Outputs, Scratch, bcjr
from .config import EXACT
from .connections import A, B, P, Reach, connections_of, reach_of
from .layout import layout_of
from .memory import Arena
from .odds import capped, heard_odds, product, where_set
from .trellis import fits_float32


class Window(NamedTuple):
    channel: Messages  # (ring, 3, slots): odds of u, v1 and v2
    first_hears: Messages  # (ring, slots): the channel's odds of decoder 1's input a, which is u delayed
    all_messages: Messages  # the next, end to end
    messages: Messages  # (ring, 2, 3, slots): what each component decoder says about a, b and p
    edges: Messages  # (ring, 2, 2, states): each one's alpha at the block's end and beta at its start
    prior_b: Messages  # (ring, 2, slots): the earlier blocks' parity messages, permuted
    prior_b_stale: Floats  # (ring, 2): 1 where those have changed since
    expected_bit_errors: Floats  # (ring,): T·BER_est, as of the block's last visit
    visited: Floats  # (ring,): since it was cleared
    even_odds: Messages  # (slots,)
    certain: Messages  # (2, lanes): the odds of a known 0 and of a known 1
    is_padding: Floats  # (ring,)
    all_live: Messages  # (lanes,) ones
    llrs: Messages  # (slots,): of the last block decided
    samples: Floats  # (3 * slots,) scratch
    slot_of: Indices
    symbol_of: Indices
    origins: NDArray[np.int64]
    tables: Tables
    first_reads: Messages
    reach: Reach
    scratch: Scratch


def new_window(
    code: Code, max_width: int, message_cap: float = LLR_CAP, arithmetic: Arithmetic = ARITHMETICS[EXACT]
) -> Window:
    layout, reach, states = layout_of(code.block_size, arithmetic), reach_of(code), code.component.states
    ring, slots, lanes = reach.memory + max_width + 1 + reach.ahead, len(layout.symbol_of) // 3, arithmetic.lanes
    connections, arena = (
        connections_of(code, ring, arithmetic),
        Arena(4 * slots * (12 * ring + 7 + 3 * states) + 4096 * ring),
    )
    precision = np.float64 if arithmetic.dtype == np.float32 and not fits_float32(code.component) else arithmetic.dtype

    def take(*shape: int, llr: float = 0, dtype: Any = arithmetic.dtype) -> Messages:
        return arena.take(shape, arithmetic.message(llr), dtype)

    messages, limits = take(ring, 2, 3, slots), take(2, lanes, llr=message_cap)
    limits[1] = arithmetic.message(-message_cap)
    certain = take(2, lanes, llr=LLR_CAP)
    certain[1] = arithmetic.message(-LLR_CAP)
    window = Window(
        channel=take(ring, 3, slots),
        first_hears=take(ring, slots),
        all_messages=messages.reshape(-1),
        messages=messages,
        edges=take(ring, 2, 2, states, dtype=precision),
        prior_b=take(ring, 2, slots),
        prior_b_stale=arena.take((ring, 2)),
        expected_bit_errors=arena.take((ring,)),
        visited=arena.take((ring,), 0),
        even_odds=take(slots),
        certain=certain,
        is_padding=arena.take((ring,), 0),
        all_live=np.ones_like(layout.live),
        llrs=take(slots),
        samples=arena.take((3 * slots,)),
        slot_of=layout.slot_of,
        symbol_of=layout.symbol_of,
        origins=connections.origins,
        tables=connections.tables,
        first_reads=connections.first_reads,
        reach=reach,
        scratch=Scratch(
            code=as_constant(code.component),
            live=layout.live,
            limits=limits,
            any_state=take(states, dtype=precision),
            no_state=take(1, llr=LLR_CAP * (2 if precision == np.float32 else 6), dtype=precision),  # as low as fits
            prior_a=take(slots),
            prior_p=take(slots),
            alphas=take(states * slots, dtype=precision),
            betas=take(states * (slots // 4 + lanes), dtype=precision),
        ),
    )
    return by_reference(window)


@step
def fill(array: Messages, vector: Lanes) -> None:
    for i in range(0, array.size, lanes_in(array)):
        store(array, i, vector)


@step
def live_at(window: Window, i: int) -> Lanes:
    is_last_step = i == window.even_odds.size - lanes_in(window.even_odds)
    return load(window.scratch.live, 0) if is_last_step else load(window.all_live, 0)


@routine
def _hand_on_information(window: Window, t: int) -> None:
    """Give what the channel said of block t's u to the steps of decoder 1 that read it."""
    ring = len(window.channel)
    heard = window.channel[t % ring, 0]
    for delay in range(window.reach.first_reads + 1):
        there = (t + delay) % ring
        hears, is_silent = window.first_hears[there], delay > 0 and not window.visited[there]
        for i in range(0, heard.size, lanes_in(heard)):
            odds = where_set(load(window.first_reads[delay], i), load(heard, i), load(hears, i))
            store(hears, i, odds)
            if is_silent:  # decoder 2 may read the bit first, and has the channel's word only from decoder 1
                store(window.messages[there, 0, A], i, odds)


@step
def _parity_changed(window: Window, t: int, reader: int) -> None:
    for later in range(t + window.reach.soonest_parity, t + window.reach.memory + 1):
        window.prior_b_stale[later % len(window.channel), reader] = 1


@inlined
def _silence(window: Window, t: int) -> None:
    """Block t has not come, and its place in the ring may hold an old one."""
    here = t % len(window.channel)
    fill(window.messages[here], load(window.even_odds, 0))
    window.visited[here] = 0


@kernel
def clear(window: Window, t: int) -> None:
    """Forget all about block t but what the channel said."""
    here = t % len(window.channel)
    channel, messages = window.channel[here], window.messages[here]
    n, even = channel.shape[1], load(window.even_odds, 0)
    _hand_on_information(window, t)
    for i in range(0, n, lanes_in(channel)):
        store(messages[0, A], i, load(window.first_hears[here], i))
        store(messages[1, A], i, even)
        for decoder in range(2):
            store(messages[decoder, B], i, even)
            store(messages[decoder, P], i, load(channel, (1 + decoder) * n + i))
    for edge in range(4):
        for state in range(window.scratch.code.states):
            window.edges[here, edge >> 1, edge & 1, state] = window.even_odds[0]
    window.expected_bit_errors[here], window.visited[here] = n, 0
    for decoder in range(2):
        window.prior_b_stale[here, decoder] = 1
        _parity_changed(window, t, decoder)


@kernel
def clear_extrinsics(window: Window, t: int) -> None:
    """Drop the messages between block t's two decoders, but keep those from its neighbours."""
    here = t % len(window.channel)
    fill(window.messages[here, 1, A], load(window.even_odds, 0))
    window.expected_bit_errors[here] = window.even_odds.size


def start_from(window: Window, arithmetic: Arithmetic, t: int, superstate: Superstate, end: int) -> None:
    """Take it as certain that block t begins in this superstate. The blocks from there to `end` are cleared."""
    ring, (registers, past) = len(window.channel), superstate
    for block in range(end, end + window.reach.ahead):
        window.messages[block % ring], window.visited[block % ring] = arithmetic.message(0), 0
    for block, bits in enumerate(past, t - len(past)):
        heard = window.channel[block % ring].reshape(-1)
        heard[:] = arithmetic.message(LLR_CAP)
        if bits.any():
            ones = window.slot_of[bits.ravel() == 1]
            heard[ones] = arithmetic.trusted(heard[ones], -1)
    for block in range(t - len(past), end):
        clear(window, block)
    edges = window.edges[(t - 1) % ring]
    edges[:] = window.scratch.no_state[0]
    edges[0, 0, registers[0]] = edges[1, 0, registers[1]] = arithmetic.message(0)


@kernel
def add_llrs(window: Window, t: int, samples: Floats, gain: float, slots: Indices) -> None:
    """Add the LLRs `gain * samples` to block t's symbols in `slots`. Messages follow at the next visit."""
    channel, sums = window.channel[t % len(window.channel)], window.samples
    fill(sums, splat(0.0))
    for k in range(len(samples)):
        sums[slots[k]] += samples[k]
    for i in range(0, sums.size, lanes_in(channel)):
        before = load(channel, i)
        store(channel, i, capped(product(before, heard_odds(before, sums, i, splat(gain)))))
    _hand_on_information(window, t)
    window.expected_bit_errors[t % len(window.channel)] = sums.size


@inlined
def admit(window: Window, t: int, samples: Floats, gain: float, slots: Indices, padding: bool) -> None:
    """Block t's first transmission. A padding block is known to carry zeros."""
    channel = window.channel[t % len(window.channel)]
    if window.reach.ahead:
        _silence(window, t + window.reach.ahead)
    if len(samples) == len(window.slot_of):  # a whole block as it stands: each slot has just one sample
        hear_whole_block(channel, samples, gain, window.symbol_of, window.samples)
    else:
        fill(channel, load(window.even_odds, 0))
        add_llrs(window, t, samples, gain, slots)
    window.is_padding[t % len(window.channel)] = padding
    if padding:
        fill(channel[0], load(window.certain, 0))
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
