"""This module decodes the pairs of `code/pairs.py`, by belief propagation beside the two trellises.

A pair is a check on two bits. Before each visit, every bit of the block hears from its partners, and that is folded
into its channel odds. So the trellises and the schedules see only a better channel, and know nothing of pairs.
"""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba import typeof, types
from numpy.typing import NDArray

from channel.compiled.lanes import LANES, Lanes, lanewise, load, splat, store

from ...base.arrays import Floats, Indices, Tables
from ...base.by_reference import address_of, by_reference
from ...base.kernels import kernel, kernel_callback, step
from ...code.braided_code import Code
from ...code.pairs import LAYERS, pair_positions, pairs_a_layer
from ..decoder_config import EXACT
from ..vector.arithmetic import ARITHMETICS
from ..vector.layout import layout_of
from ..vector.odds import between, capped, channel_odds, product, where_set
from ..vector.permute import permuted
from .connections import A, P, compact
from .moves import route_information_bits
from .refiner import BEFORE_THE_VISIT, FUNCTION, LAST_BLOCK, NO_BLOCK, STATE
from .state import Window

_MOST_ODDS = 400.0  # of one pair, since a product of LAYERS of them must fit a float


class _Pairs(NamedTuple):
    """This is all that is known of the pairs of the blocks in the window's ring. A block's bits are in lane order."""

    blocks: NDArray[np.int64]  # (ring,): whose pairs each place holds
    layers: NDArray[np.int64]  # (ring,): how many of its layers have been begun
    differs: Floats  # (ring, LAYERS, 3 * slots): the channel's odds that a bit differs from its partner
    to_partner: Floats  # the same shape: what each bit says of its partner
    from_partners: Floats  # (ring, 3, slots): their share of `Window.channel`
    from_trellises: Floats  # the same shape: what the two component decoders say of each bit
    sums: Floats  # (LAYERS + 2, 3 * slots), all zero between calls; the last two rows are for plain bits and the zero
    heard: Floats  # (LAYERS * lanes,) scratch
    places: Indices  # (2, period): where in `sums` each symbol's two bits are
    partners: Tables  # (LAYERS, 3 * slots): where in `to_partner` each bit's partner is


@lru_cache(maxsize=2)
def _tables(code: Code) -> tuple[Indices, Tables]:
    layout = layout_of(code.block_size, ARITHMETICS[EXACT])
    row = len(layout.symbol_of)
    slots = np.append(layout.slot_of, row)[pair_positions(code)]
    a_layer = pairs_a_layer(code.block_size)
    places = (slots + row * np.minimum(np.arange(slots.shape[1]) // a_layer, LAYERS)).astype(np.uint32)
    partners = np.arange(LAYERS * row, dtype=np.uint32)  # a bit with none is its own, and hears nothing
    paired = places[:, : LAYERS * a_layer]
    partners[paired] = paired[::-1]
    return places, compact(partners.reshape(LAYERS, -1))


@lanewise
def _quotient(x: Lanes, y: Lanes) -> Lanes:
    return x / y


@lanewise
def _through_the_check(belief: Lanes, from_partner: Lanes, differs: Lanes) -> Lanes:
    """Return the odds that a bit gives its partner. What the partner said is first taken out of the bit's `belief`."""
    return (belief + differs * from_partner) / (from_partner + differs * belief)


@kernel
def _add_pairs(window: Window, pairs: _Pairs, here: int, samples: Floats, gain: float, rank: int) -> None:
    """Add the LLRs `gain * samples` of the pairs from `rank` on, in a period, to the block at this place."""
    flat_sums = pairs.sums.reshape(-1)
    row = pairs.sums.shape[1]
    for sample in samples:
        flat_sums[pairs.places[0, rank]] += sample
        flat_sums[pairs.places[1, rank]] += sample
        rank = rank + 1 if rank + 1 < pairs.places.shape[1] else 0
    even = splat(1.0)
    differs = pairs.differs[here]
    for i in range(0, pairs.layers[here] * row, LANES):
        odds = product(load(differs, i), channel_odds(even, flat_sums, i, splat(gain)))
        store(differs, i, between(splat(1 / _MOST_ODDS), odds, splat(_MOST_ODDS)))
        store(flat_sums, i, splat(0.0))
    channel = window.channel[here]
    for i in range(0, row, LANES):
        plain = channel_odds(even, flat_sums, LAYERS * row + i, splat(gain))
        store(channel, i, capped(product(load(channel, i), plain)))
        store(flat_sums, LAYERS * row + i, splat(0.0))
    window.expected_bit_errors[here] = row


@step
def _exchange_with_partners(window: Window, pairs: _Pairs, here: int) -> None:
    """Pass once over a block's bits. Each hears the latest from its partners, and then answers them."""
    channel = window.channel[here]
    from_partners = pairs.from_partners[here]
    to_partner = pairs.to_partner[here]
    layers = pairs.layers[here]
    for i in range(0, channel.size, LANES):
        all_partners = splat(1.0)
        for layer in range(layers):
            message = permuted(to_partner, pairs.partners, layer * channel.size + i)
            store(pairs.heard, layer * LANES, message)
            all_partners = product(all_partners, message)
        plain = _quotient(load(channel, i), load(from_partners, i))
        refined = capped(product(plain, capped(all_partners)))
        store(channel, i, refined)
        store(from_partners, i, _quotient(refined, plain))
        belief = product(refined, capped(load(pairs.from_trellises[here], i)))
        for layer in range(layers):
            there = layer * channel.size + i
            answer = _through_the_check(belief, load(pairs.heard, layer * LANES), load(pairs.differs[here], there))
            store(to_partner, there, answer)


@step
def _without_the_channel(prior: Lanes, message: Lanes, channel: Lanes) -> Lanes:
    """Return what both component decoders say of a bit. One's prior and its message each hold the channel's odds."""
    return product(_quotient(prior, channel), _quotient(message, channel))


@step
def _listen_to_trellis(window: Window, pairs: _Pairs, t: int, decoder: int) -> None:
    """Note what the trellises say of the bits that one has just read, while its priors are still in the scratch."""
    ring = len(window.channel)
    here = t % ring
    messages = window.messages[here, decoder]
    slots = messages.shape[1]
    if pairs.blocks[here] == t:
        for i in range(0, slots, LANES):
            channel = load(window.channel[here, 1 + decoder], i)
            news = _without_the_channel(load(window.scratch.prior_p, i), load(messages[P], i), channel)
            store(pairs.from_trellises[here, 1 + decoder], i, news)
    if decoder == 1:  # it reads u in another order, and decoder 1 has its word already
        return
    for delay in range(window.reach.first_reads + 1):
        if pairs.blocks[(t - delay) % ring] == t - delay:
            told = pairs.from_trellises[(t - delay) % ring, 0]
            for i in range(0, slots, LANES):
                channel = load(window.first_channel[here], i)
                news = _without_the_channel(load(window.scratch.prior_a, i), load(messages[A], i), channel)
                store(told, i, where_set(load(window.first_reads[delay], i), news, load(told, i)))


def _take_turn(window: Window, pairs: _Pairs, t: int, turn: int) -> None:
    here = t % len(pairs.blocks)
    if turn != BEFORE_THE_VISIT:
        _listen_to_trellis(window, pairs, t, turn)
    elif pairs.blocks[here] == t:
        _exchange_with_partners(window, pairs, here)
        route_information_bits(window, t)


@cache  # windows hold these addresses, so none may ever be dropped
def _compiled_turn(window_type: Any, pairs_type: Any) -> Any:
    return kernel_callback(_take_turn, (window_type, pairs_type, types.int64, types.int64))


class PairDecoder:
    """This is a window's refiner for pairs. It owns their messages, and is made only when the first pair arrives."""

    def __init__(self, code: Code, window: Window) -> None:
        ring, _, slots = window.channel.shape
        self._window = window
        self._pairs_a_layer = pairs_a_layer(code.block_size)
        places, partners = _tables(code)
        self._pairs = by_reference(
            _Pairs(
                blocks=np.full(ring, NO_BLOCK, np.int64),
                layers=np.zeros(ring, np.int64),
                # The system gives memory only to the layers that are used.
                differs=_aligned(ring, LAYERS, 3 * slots),
                to_partner=_aligned(ring, LAYERS, 3 * slots),
                from_partners=_aligned(ring, 3, slots),
                from_trellises=_aligned(ring, 3, slots),
                sums=_aligned(LAYERS + 2, 3 * slots),
                heard=_aligned(LAYERS * LANES),
                places=places,
                partners=partners,
            )
        )
        window.refiner[FUNCTION] = _compiled_turn(typeof(window), typeof(self._pairs)).address
        window.refiner[STATE] = address_of(self._pairs)

    def add(self, block: int, offset: int, samples: Floats, gain: float) -> None:
        """Add the LLRs `gain * samples` of a block's pairs, from `offset` in their order."""
        pairs = self._pairs
        here = block % len(pairs.blocks)
        if pairs.blocks[here] != block:
            pairs.blocks[here] = block
            pairs.layers[here] = 0
            pairs.from_partners[here] = 1
            pairs.from_trellises[here] = 1
        begun = min(-(-(offset + len(samples)) // self._pairs_a_layer), LAYERS)
        new_layers = slice(pairs.layers[here], begun)
        pairs.differs[here, new_layers] = 1
        pairs.to_partner[here, new_layers] = 1
        pairs.layers[here] = max(pairs.layers[here], begun)
        _add_pairs(self._window, pairs, here, samples, gain, offset % pairs.places.shape[1])
        self._window.refiner[LAST_BLOCK] = max(self._window.refiner[LAST_BLOCK], block)

    def forget_all(self) -> None:
        self._pairs.blocks[:] = NO_BLOCK
        self._window.refiner[LAST_BLOCK] = NO_BLOCK

    def copy_from(self, other: "PairDecoder") -> None:
        for name in ("blocks", "layers", "differs", "to_partner", "from_partners", "from_trellises"):
            np.copyto(getattr(self._pairs, name), getattr(other._pairs, name))

    def scale_llrs(self, factor: float) -> None:
        """Follow a window whose channel LLRs, which include our share of them, have been multiplied by a factor."""
        self._pairs.from_partners[:] **= factor


def _aligned(*shape: int) -> Floats:
    """Return an array of zeros that starts on a vector's boundary, and has room for a vector at either end."""
    size = int(np.prod(shape))
    memory = np.zeros(size + 3 * LANES, np.float32)
    start = LANES + -(memory.ctypes.data // memory.itemsize) % LANES
    return memory[start : start + size].reshape(shape)
