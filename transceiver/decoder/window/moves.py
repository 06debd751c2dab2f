"""This module defines the moves that schedules are made of: admit a block, clear its messages, visit it (Fig. 3)."""

from channel.compiled.lanes import lanes_in, load, splat, store

from ...base.arrays import Floats, Indices
from ...base.kernels import inlined, kernel, routine, step
from ...code.encoder import Superstate
from ..vector.admission import load_whole_block
from ..vector.arithmetic import LLR_CAP, Arithmetic
from ..vector.bcjr import Inputs, Outputs, bcjr
from ..vector.odds import capped, channel_odds, product, where_set
from .connections import A, B, P
from .refiner import BEFORE_THE_VISIT, call_refiner
from .state import Window, fill


@routine
def route_information_bits(window: Window, t: int) -> None:
    """Give what the channel said of block t's u to the steps of decoder 1 that read it."""
    ring = len(window.channel)
    channel = window.channel[t % ring, 0]
    for delay in range(window.reach.first_reads + 1):
        there = (t + delay) % ring
        first_channel = window.first_channel[there]
        is_silent = delay > 0 and not window.visited[there]
        for i in range(0, channel.size, lanes_in(channel)):
            odds = where_set(load(window.first_reads[delay], i), load(channel, i), load(first_channel, i))
            store(first_channel, i, odds)
            if is_silent:  # decoder 2 may read the bit first, and has the channel's word only from decoder 1
                store(window.messages[there, 0, A], i, odds)


@step
def _parity_changed(window: Window, t: int, reader: int) -> None:
    for later in range(t + window.reach.soonest_parity, t + window.reach.memory + 1):
        window.prior_b_stale[later % len(window.channel), reader] = 1


@inlined
def _clear_future_block(window: Window, t: int) -> None:
    """Wipe the messages of block t, which has not come, since its place in the ring may hold an old block."""
    here = t % len(window.channel)
    fill(window.messages[here], load(window.even_odds, 0))
    window.visited[here] = 0


@kernel
def clear(window: Window, t: int) -> None:
    """Forget all about block t but what the channel said."""
    here = t % len(window.channel)
    channel = window.channel[here]
    messages = window.messages[here]
    n = channel.shape[1]
    even = load(window.even_odds, 0)
    route_information_bits(window, t)
    for i in range(0, n, lanes_in(channel)):
        store(messages[0, A], i, load(window.first_channel[here], i))
        store(messages[1, A], i, even)
        for decoder in range(2):
            store(messages[decoder, B], i, even)
            store(messages[decoder, P], i, load(channel, (1 + decoder) * n + i))
    for edge in range(4):
        for state in range(window.scratch.code.states):
            window.edges[here, edge >> 1, edge & 1, state] = window.even_odds[0]
    window.expected_bit_errors[here] = n
    window.visited[here] = 0
    for decoder in range(2):
        window.prior_b_stale[here, decoder] = 1
        _parity_changed(window, t, decoder)


@kernel
def clear_information(window: Window, t: int) -> None:
    """Forget what block t's two decoders have told each other about u, and keep the messages between blocks.

    Only decoder 2's message is dropped, as decoder 1 goes first in a visit and so writes its own anew.
    """
    here = t % len(window.channel)
    fill(window.messages[here, 1, A], load(window.even_odds, 0))
    window.expected_bit_errors[here] = window.even_odds.size


def start_from(window: Window, arithmetic: Arithmetic, t: int, superstate: Superstate, end: int) -> None:
    """Take it as certain that block t begins in this superstate. The blocks from there to `end` are cleared."""
    ring = len(window.channel)
    registers, past = superstate
    for block in range(end, end + window.reach.ahead):
        window.messages[block % ring] = arithmetic.message(0)
        window.visited[block % ring] = 0
    for block, bits in enumerate(past, t - len(past)):
        channel = window.channel[block % ring].reshape(-1)
        channel[:] = arithmetic.message(LLR_CAP)
        if bits.any():
            ones = window.slot_of[bits.ravel() == 1]
            channel[ones] = arithmetic.trusted(channel[ones], -1)
    for block in range(t - len(past), end):
        clear(window, block)
    edges = window.edges[(t - 1) % ring]
    edges[:] = window.scratch.no_state[0]
    edges[0, 0, registers[0]] = edges[1, 0, registers[1]] = arithmetic.message(0)


@kernel
def add_llrs(window: Window, t: int, samples: Floats, gain: float, slots: Indices) -> None:
    """Add the LLRs `gain * samples` to block t's symbols in `slots`. Messages follow at the next visit."""
    channel = window.channel[t % len(window.channel)]
    sums = window.samples
    fill(sums, splat(0.0))
    for k in range(len(samples)):
        sums[slots[k]] += samples[k]
    for i in range(0, sums.size, lanes_in(channel)):
        before = load(channel, i)
        store(channel, i, capped(product(before, channel_odds(before, sums, i, splat(gain)))))
    route_information_bits(window, t)
    window.expected_bit_errors[t % len(window.channel)] = sums.size


@inlined
def admit(window: Window, t: int, samples: Floats, gain: float, slots: Indices, padding: bool) -> None:
    """Take in block t's first transmission. A padding block is known to carry zeros."""
    channel = window.channel[t % len(window.channel)]
    if window.reach.ahead:
        _clear_future_block(window, t + window.reach.ahead)
    if len(samples) == len(window.slot_of):  # a whole block as it stands: each slot has just one sample
        strip = window.scratch.prior_a  # free between visits
        load_whole_block(channel, samples, gain, window.symbol_of, window.samples, strip)
    else:
        fill(channel, load(window.even_odds, 0))
        add_llrs(window, t, samples, gain, slots)
    window.is_padding[t % len(window.channel)] = padding
    if padding:
        fill(channel[0], load(window.certain, 0))
    clear(window, t)


@step
def is_unvisited(window: Window, t: int) -> bool:
    """Return whether block t has had no visit since it was cleared, and so has nothing to tell the block before it."""
    return not window.visited[t % len(window.channel)]


@routine
def visit(window: Window, t: int, first: int, is_last: bool, iterations: int) -> None:
    """Run vertical iterations on block t: decoder 1, then decoder 2. No block before `first` will read its messages."""
    ring = len(window.channel)
    nothing = window.even_odds
    before = (t - 1) % ring
    here = t % ring
    after = (t + 1) % ring
    said = window.all_messages
    edges = window.edges
    reads_itself = window.reach.soonest_parity == 0
    call_refiner(window, t, BEFORE_THE_VISIT)
    for turn in range(2 * iterations):
        own = turn % 2
        other = 1 - own
        origins = window.origins[here, own]
        inputs = Inputs(
            said[origins[A] :],
            said[origins[B] :] if window.prior_b_stale[here, own] else nothing[:0],
            said[origins[P] :] if reads_itself or not is_last else nothing[:0],
            window.tables[min(here, len(window.tables) - 1), own],
            window.prior_b[here, own],
            nothing if own else window.first_channel[here],  # decoder 1's messages bring it to decoder 2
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
        call_refiner(window, t, own)
        window.prior_b_stale[here, own] = 0
        _parity_changed(window, t, other)
    window.visited[here] = 1
