"""This module turns a whole block's samples, in the order in which they come, into its odds in lane order."""

from typing import Any

from numba import types

from channel.compiled.lanes import (
    LANES,
    LANES_OF,
    LONG,
    VECTORS,
    Lanes,
    lanes_in,
    lanewise,
    load,
    primitive,
    shuffle,
    splat,
    store,
)
from channel.compiled.registers import vector_fits_a_register

from ...base.arrays import Floats, Indices, Messages
from ...base.kernels import inlined, routine
from .odds import capped, channel_odds
from .permute import permuted, prefetch


def _strip_rows(lanes: int) -> int:
    """Return how many vectors are transposed at once: a whole square if the registers hold it."""
    return lanes if vector_fits_a_register() else 8


@primitive
def _strip_rows_in(_: Any, array: Any) -> Any:
    rows = _strip_rows(VECTORS[LANES_OF[array.dtype]].count)
    return types.intp(array), lambda *_: LONG(rows)


def _interleaved(first: Lanes, second: Lanes, size: int, start: int) -> Lanes:
    """Interleave two vectors within each group of `size` lanes, taking half of the group's lanes from `start`."""
    picks = []
    for group in range(0, first.count, size):
        for lane in range(group + start, group + start + size // 2):
            picks += [lane, first.count + lane]
    return shuffle(first, second, picks)


@lanewise
def _store_as_columns(array: Any, index: Any, strip: Any) -> None:
    """Store the strip's vectors as columns of the array, whose rows are a vector wide."""
    lanes = strip.load().count
    size = _strip_rows(lanes)
    half = size // 2
    rows = [strip.load(row) for row in range(size)]
    for _ in range(half.bit_length()):  # interleaving its two halves log2(size) times turns each square over
        rows = [_interleaved(rows[row], rows[row + half], size, start) for row in range(half) for start in (0, half)]
    for group in range(0, lanes, size):
        for row, vector in enumerate(rows):
            piece = shuffle(vector, vector, list(range(group, group + size)))
            array.at(index).store(piece, group + row)


@inlined
def _by_squares(channel: Messages, samples: Floats, gain: Lanes, symbol_of: Indices, strip: Messages) -> None:
    """Load a block by transposing squares of samples.

    Each lane's samples lie together, so a vector of each is read whole. The last square overlaps the one before.
    """
    lanes = lanes_in(channel)
    slots = channel.shape[1]
    like = load(channel, 0)
    strip_rows = _strip_rows_in(channel)
    for row in range(3):
        for first_lane in range(0, lanes, strip_rows):
            for square in range(0, slots, lanes * lanes):
                start = row * slots + min(square, slots - lanes * lanes) + first_lane
                for k in range(strip_rows):
                    store(strip, k * lanes, capped(channel_odds(like, samples, symbol_of[start + k], gain)))
                _store_as_columns(channel, start, strip)


@routine
def load_whole_block(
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
        store(channel, i, capped(channel_odds(load(channel, 0), scratch, 0, splat(gain))))
