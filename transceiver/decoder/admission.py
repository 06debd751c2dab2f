"""From a whole block's samples, as they come, to its odds in lane order."""

from typing import Any

from channel.compiled.lanes import LANES, Lanes, lanes_in, lanewise, load, shuffle, splat, store

from ..base.arrays import Floats, Indices, Messages
from ..base.kernels import inlined
from .odds import capped, heard_odds
from .permute import permuted, prefetch

_STRIP = 8  # vectors turned over at once. More would not fit AVX2's registers.


def _interleaved(first: Lanes, second: Lanes, start: int) -> Lanes:
    """Within each eight lanes: four from `start` of the first vector, in turn with the same four of the second."""
    lanes = first.value.type.count
    picks = []
    for group in range(0, lanes, _STRIP):
        for lane in range(group + start, group + start + _STRIP // 2):
            picks += [lane, lanes + lane]
    return shuffle(first, second, picks)


@lanewise
def _store_as_columns(array: Any, index: Any, strip: Any) -> None:
    """The strip's eight vectors become eight columns of the array, whose rows are a vector wide."""
    rows = [strip.load(row) for row in range(_STRIP)]
    half = _STRIP // 2
    for _ in range(3):  # interleaving its two halves three times turns each square of eight over
        rows = [_interleaved(rows[row], rows[row + half], start) for row in range(half) for start in (0, half)]
    lanes = rows[0].value.type.count
    for group in range(0, lanes, _STRIP):
        for row, vector in enumerate(rows):
            piece = shuffle(vector, vector, list(range(group, group + _STRIP)))
            array.at(index).store(piece, group + row)


@inlined
def _by_squares(channel: Messages, samples: Floats, gain: Lanes, symbol_of: Indices, strip: Messages) -> None:
    """Each lane's samples lie together, so a vector of each is read whole. The last square overlaps the one before."""
    lanes = lanes_in(channel)
    slots = channel.shape[1]
    like = load(channel, 0)
    for row in range(3):
        for first_lane in range(0, lanes, _STRIP):
            for square in range(0, slots, lanes * lanes):
                start = row * slots + min(square, slots - lanes * lanes) + first_lane
                for k in range(_STRIP):
                    store(strip, k * lanes, capped(heard_odds(like, samples, symbol_of[start + k], gain)))
                _store_as_columns(channel, start, strip)


@inlined
def hear_whole_block(
    channel: Messages, samples: Floats, gain: float, symbol_of: Indices, scratch: Floats, strip: Messages
) -> None:
    lanes = lanes_in(channel)
    for k in range(0, len(samples), LANES):  # another core wrote them, and in order they come quickest
        prefetch(samples, k)
    if channel.size == len(samples) and channel.shape[1] >= lanes * lanes:
        _by_squares(channel, samples, splat(gain), symbol_of, strip)
        return
    for i in range(0, channel.size, lanes):
        for j in range(0, lanes, LANES):
            store(scratch, j, permuted(samples, symbol_of, i + j))
        store(channel, i, capped(heard_odds(load(channel, 0), scratch, 0, splat(gain))))
