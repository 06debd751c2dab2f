"""From a whole block's samples, as they come, to its odds in lane order."""

from typing import Any

from channel.compiled.lanes import LANES, Lanes, lanes_in, lanewise, load, shuffle, splat, store

from ..base.arrays import Floats, Indices, Messages
from ..base.kernels import inlined
from .odds import capped, heard_odds
from .permute import permuted, prefetch


@lanewise
def _store_transposed(array: Any, index: Any) -> None:
    """The square of vectors that starts there. Interleaving its two halves log2(lanes) times turns it over."""
    square = array.at(index)
    lanes = square.load().value.type.count
    rows = [square.load(row) for row in range(lanes)]
    half = lanes // 2
    picks = [[start + i // 2 + i % 2 * lanes for i in range(lanes)] for start in (0, half)]
    for _ in range(half.bit_length()):
        rows = [shuffle(rows[row], rows[row + half], pick) for row in range(half) for pick in picks]
    for row, vector in enumerate(rows):
        square.store(vector, row)


@inlined
def _by_squares(channel: Messages, samples: Floats, gain: Lanes, symbol_of: Indices) -> None:
    """Each lane's samples lie together, so a vector of each is read whole. The last square overlaps the one before."""
    lanes = lanes_in(channel)
    slots = channel.shape[1]
    like = load(channel, 0)
    for row in range(3):
        for first in range(0, slots, lanes * lanes):
            start = row * slots + min(first, slots - lanes * lanes)
            for lane in range(lanes):
                store(channel, start + lane * lanes, capped(heard_odds(like, samples, symbol_of[start + lane], gain)))
            _store_transposed(channel, start)


@inlined
def hear_whole_block(channel: Messages, samples: Floats, gain: float, symbol_of: Indices, scratch: Floats) -> None:
    lanes = lanes_in(channel)
    for k in range(0, len(samples), LANES):  # another core wrote them, and in order they come quickest
        prefetch(samples, k)
    if channel.size == len(samples) and channel.shape[1] >= lanes * lanes:
        _by_squares(channel, samples, splat(gain), symbol_of)
        return
    for i in range(0, channel.size, lanes):
        for j in range(0, lanes, LANES):
            store(scratch, j, permuted(samples, symbol_of, i + j))
        store(channel, i, capped(heard_odds(load(channel, 0), scratch, 0, splat(gain))))
