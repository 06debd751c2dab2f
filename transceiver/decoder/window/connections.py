"""This module restates the code's wiring as where each component decoder finds the other's messages in the window."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.compiled.lanes import LANES

from ...base.arrays import Messages, Tables
from ...code.braided_code import Code
from ...code.delays import delays
from ...code.permutors import permutors
from ..vector.arithmetic import Arithmetic
from ..vector.layout import layout_of
from ..vector.permute import PREFETCH_STEPS

A, B, P = range(3)
_SENDERS_ROW = np.array([A, P, B])  # our b is its p, and our p its b


class Reach(NamedTuple):
    """These are the distances, in blocks, over which the code's connections reach."""

    memory: int
    first_reads: int  # the longest delay of an information bit on its way to decoder 1
    second_reads: int  # and to decoder 2
    soonest_parity: int  # the shortest delay of a parity bit
    ahead: int  # how far beyond the window messages are read, and must say nothing


class Connections(NamedTuple):
    """These tables say where each component decoder finds its inputs.

    Input j of a decoder, at a place in the ring, is all_messages[origins[place, decoder, j] + table[decoder, j]].
    """

    origins: NDArray[np.int64]  # (ring, 2, 3)
    tables: Tables  # (ring, 2, 3, slots), or just one for all places where each connection has one delay
    first_reads: Messages  # (delays, slots): 1 where D0 is that delay


@lru_cache(maxsize=4)
def reach_of(code: Code) -> Reach:
    first, second, *parity = delays(code)
    soonest = int(np.min(parity))
    latest = int(np.max(parity))
    parity_ahead = (
        latest - 1 if soonest > 0 else latest
    )  # the last block reads no parity messages unless it has its own
    ahead = max(int(first.max()), int(second.max()), parity_ahead)
    return Reach(code.memory, int(first.max()), int(second.max()), soonest, ahead)


def _senders(code: Code) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return, for each step's a, b and p, the other decoder's step for that bit and how many blocks on it is.

    Both have shape (2, 3, T).
    """
    p0, p1, p2 = permutors(code)
    d0, d1, d2, d3 = delays(code)
    steps = [[np.argsort(p0), p2, np.argsort(p1)], [p0, p1, np.argsort(p2)]]
    return np.array(steps), np.array([[d1 - d0, -d3[p2], d2], [(d0 - d1)[p0], -d2[p1], d3]])


def compact(tables: Tables) -> Tables:
    """Keep only the first place of each vector, if every vector of places is one whole vector, rotated."""
    places = tables.reshape(-1, LANES)
    first = places[:, :1]
    if not (places == first - first % LANES + (first + np.arange(LANES, dtype=places.dtype)) % LANES).all():
        return tables
    padded = np.pad(first.ravel().astype(np.int32), (0, PREFETCH_STEPS))
    return padded[:-PREFETCH_STEPS].reshape(*tables.shape[:-1], -1)


@lru_cache(maxsize=2)
def connections_of(code: Code, ring: int, arithmetic: Arithmetic) -> Connections:
    layout = layout_of(code.block_size, arithmetic)
    steps, blocks_on = _senders(code)
    slot = layout.slot_of[: code.block_size]
    slots = len(layout.symbol_of) // 3

    def rows(place: int) -> NDArray[np.int64]:
        """Return where the row of each bit's sender starts."""
        sender = (place + blocks_on) % ring * 2 + np.array([1, 0])[:, None, None]
        return np.asarray((sender * 3 + _SENDERS_ROW[:, None]) * slots)

    origins = np.array([rows(place).min(axis=2) for place in range(ring)])
    is_uniform = bool((blocks_on == blocks_on[..., :1]).all())
    span = slots if is_uniform else 6 * ring * slots
    tables = np.zeros((1 if is_uniform else ring, 2, 3, slots), np.uint16 if span <= 1 << 16 else np.uint32)
    for place, table in enumerate(tables):
        table[..., slot] = rows(place) - origins[place][..., None] + slot[steps]
    first_reads = np.zeros((reach_of(code).first_reads + 1, slots), arithmetic.dtype)
    first_reads[0] = 1
    first_reads[:, slot] = delays(code)[0] == np.arange(len(first_reads))[:, None]
    return Connections(origins, compact(tables) if layout.live.all() else tables, first_reads)
