"""Lane order: where each trellis step of a block lives.

Lane j holds the j-th sixteenth of the block, and step i of lane j is slot 16*i + j. When 16 does
not divide T, the later lanes are one step shorter and their last slots are unused.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from channel.compiled.lanes import LANES

from ..base.arrays import Floats, Indices
from ..code.config import Code
from ..code.order import symbol_positions


class Layout(NamedTuple):
    slot_of: Indices  # (3T,): of each symbol of (u, v1, v2), in three rows of slots
    symbol_of: Indices  # (3 * slots,): the inverse; an unused slot has symbol 0
    live: Floats  # (LANES,): 1 in the lanes whose last step exists


@lru_cache(maxsize=4)
def layout_of(code: Code) -> Layout:
    steps = -(-code.block_size // LANES)
    live = np.arange(LANES) < code.block_size - (steps - 1) * LANES
    slot = np.concatenate([np.arange(steps - 1 + live[j]) * LANES + j for j in range(LANES)])

    slot_of = np.concatenate([slot + row * steps * LANES for row in range(3)])
    symbol_of = np.zeros(3 * steps * LANES, np.uint32)
    symbol_of[slot_of] = np.arange(len(slot_of))
    return Layout(slot_of.astype(np.uint32), symbol_of, live.astype(np.float32))


class SymbolSlots:
    """Where the coded bits of a transmission belong."""

    def __init__(self, code: Code) -> None:
        self._code, self._slot_of = code, layout_of(code).slot_of
        self._two_rounds = _two_rounds(code)

    def of(self, offset: int, count: int) -> Indices:
        if (offset, count) == (0, len(self._slot_of)):
            return self._slot_of
        if offset + count <= len(self._two_rounds):
            return self._two_rounds[offset : offset + count]
        return self._slot_of.take(symbol_positions(self._code, offset, count))


@lru_cache(maxsize=4)
def _two_rounds(code: Code) -> Indices:
    return layout_of(code).slot_of.take(symbol_positions(code, 0, 6 * code.block_size))
