"""The messages of the blocks in the window, and the moves that schedules are made of (Fig. 3).

Blocks live in a ring, block t at t modulo its length. The block before the target stays there: its
parity messages and end state are what the past contributes.
"""

import math
from typing import NamedTuple

from ..arrays import Floats, Indices
from ..code.config import Code
from ..jit import kernel, routine
from .bcjr import Inputs, Outputs, Scratch, bcjr
from .lanes import LANES, gather, lane, load, splat, store, sum_across
from .layout import aligned, layout_of
from .odds import LLR_CAP, capped, error_probability, llr_of, odds_of, plus, product, reliability

A, B, P = range(3)
_CERTAIN_ZERO = math.exp(-LLR_CAP)


class Window(NamedTuple):
    channel: Floats  # (ring, 3, slots): odds of u, v1 and v2
    messages: Floats  # (ring, 2, 3, slots): what each component decoder says about a, b and p
    edges: Floats  # (ring, 2, 2, 4): each one's alpha at the block's end and beta at its start
    heard_b: Floats  # (ring, 2, slots): the previous block's parity messages, permuted
    news_of_b: Floats  # (ring, 2): 1 where those have changed since
    doubt: Floats  # (ring,): expected wrong information bits, as of the block's last visit
    no_opinion: Floats  # (slots,) ones
    llrs: Floats  # (3 * slots,) scratch
    slot_of: Indices
    tables: Indices
    scratch: Scratch


def new_window(code: Code, max_width: int, message_cap: float = LLR_CAP) -> Window:
    layout = layout_of(code)
    ring, slots = max_width + 2, layout.tables.shape[2]
    limits = aligned((2, LANES))
    limits[0], limits[1] = math.exp(-message_cap), math.exp(message_cap)
    return Window(
        channel=aligned((ring, 3, slots)),
        messages=aligned((ring, 2, 3, slots)),
        edges=aligned((ring, 2, 2, 4)),
        heard_b=aligned((ring, 2, slots)),
        news_of_b=aligned((ring, 2)),
        doubt=aligned((ring,)),
        no_opinion=aligned((slots,)),
        llrs=aligned((3 * slots,)),
        slot_of=layout.slot_of,
        tables=layout.tables,
        scratch=Scratch(
            layout.live, limits, *(aligned((size,)) for size in (slots, slots, 4 * slots, slots + 4 * LANES))
        ),
    )


@routine
def fill(array: Floats, value: float) -> None:
    for i in range(0, array.size, LANES):
        store(array, i, splat(value))


@routine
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
    fill(window.edges[here], 1.0)
    window.doubt[here] = n
    for decoder in range(2):
        window.news_of_b[here, decoder] = window.news_of_b[(t + 1) % len(window.channel), decoder] = 1


@kernel
def forget_own_opinion(window: Window, t: int) -> None:
    """Drop what block t's two decoders told each other, but keep what its neighbours say."""
    here = t % len(window.channel)
    fill(window.messages[here, 1, A], 1.0)
    window.doubt[here] = window.no_opinion.size


@kernel
def start_from_zero(window: Window, t: int) -> None:
    """Block t begins in the zero superstate."""
    before = (t - 1) % len(window.channel)
    fill(window.messages[before], _CERTAIN_ZERO)
    fill(window.edges[before], _CERTAIN_ZERO**2)
    window.edges[before, 0, 0, 0] = window.edges[before, 1, 0, 0] = 1


@kernel
def hear(window: Window, t: int, samples: Floats, gain: float, slots: Indices) -> None:
    """Add the LLRs `gain * samples` to block t's symbols in `slots`. Messages follow at the next visit."""
    channel, llrs = window.channel[t % len(window.channel)], window.llrs
    fill(llrs, 0.0)
    for k in range(len(samples)):
        llrs[slots[k]] += samples[k]
    for i in range(0, llrs.size, LANES):
        store(channel, i, capped(product(load(channel, i), odds_of(product(load(llrs, i), splat(gain))))))
    window.doubt[t % len(window.channel)] = llrs.size


@kernel
def admit(window: Window, t: int, samples: Floats, gain: float, slots: Indices, padding: bool) -> None:
    """Block t's first transmission. A padding block is known to carry zeros."""
    channel = window.channel[t % len(window.channel)]
    fill(channel, 1.0)
    hear(window, t, samples, gain, slots)
    if padding:
        fill(channel[0], _CERTAIN_ZERO)
    clear(window, t)


@routine
def visit(window: Window, t: int, is_last: bool, iterations: int) -> None:
    """Vertical iterations on block t: decoder 1, then decoder 2."""
    ring, nothing = len(window.channel), window.no_opinion
    before, here, after = (t - 1) % ring, t % ring, (t + 1) % ring
    messages, edges = window.messages, window.edges
    for turn in range(2 * iterations):
        own, other = turn % 2, 1 - turn % 2
        inputs = Inputs(
            messages[here, other, A],
            messages[before, other, P] if window.news_of_b[here, own] else nothing[:0],
            nothing[:0] if is_last else messages[after, other, B],
            window.tables[own],
            window.heard_b[here, own],
            nothing if own else window.channel[here, 0],  # decoder 1's messages bring it to decoder 2
            window.channel[here, 1 + own],
            edges[before, own, 0],
            nothing if is_last else edges[after, own, 1],
        )
        bcjr(inputs, Outputs(messages[here, own], edges[here, own, 0], edges[here, own, 1]), window.scratch)
        window.news_of_b[here, own], window.news_of_b[after, other] = 0, 1


@routine
def doubt_of(window: Window, t: int) -> float:
    return float(window.doubt[t % len(window.doubt)])


@routine
def weigh(window: Window, t: int) -> float:
    """Straight after a visit: the number of wrong bits that block t's LLRs lead one to expect."""
    here, priors = t % len(window.channel), window.scratch.heard_a
    extrinsic, last = window.messages[here, 1, A], priors.size - LANES
    total = product(load(window.scratch.live, 0), error_probability(product(load(priors, last), load(extrinsic, last))))
    for i in range(0, last, LANES):
        total = plus(total, error_probability(product(load(priors, i), load(extrinsic, i))))
    window.doubt[here] = lane(sum_across(total), 0)
    return float(window.doubt[here])


@kernel
def decide(window: Window, t: int) -> float:
    """Put block t's decision LLRs in `window.llrs`, in lane order. Returns their mean |LLR| (eq. 6)."""
    messages, slots = window.messages[t % len(window.channel)], window.no_opinion.size
    total = splat(0.0)
    for i in range(0, slots, LANES):
        llr = llr_of(product(capped(load(messages[0, A], i)), gather(messages[1, A], window.tables, i)))
        store(window.llrs, i, llr)
        total = plus(
            total, product(reliability(llr), load(window.scratch.live, 0) if i == slots - LANES else splat(1.0))
        )
    return float(lane(sum_across(total), 0)) / (len(window.slot_of) // 3)
