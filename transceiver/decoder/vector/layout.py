"""This module defines lane order: where each trellis step of a block lives.

A block is cut into as many parts as a vector has lanes, and step i of lane j is slot lanes * i + j. When they do not
divide T, the later parts are one step shorter and their last slots are unused.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...base.arrays import Indices, Messages
from ...code.braided_code import Code
from ...code.order import symbol_positions
from .arithmetic import Arithmetic


class Layout(NamedTuple):
    slot_of: Indices  # (3T,): of each symbol of (u, v1, v2), in three rows of slots
    symbol_of: Indices  # (3 * slots,): the inverse; an unused slot has symbol 0
    live: Messages  # (lanes,): 1 in the lanes whose last step exists


@lru_cache(maxsize=4)
def layout_of(block_size: int, arithmetic: Arithmetic) -> Layout:
    lanes = arithmetic.lanes
    steps = -(-block_size // lanes)
    live = np.array(arithmetic.segments) < block_size - (steps - 1) * lanes
    slot = np.concatenate([np.arange(steps - 1 + live[j]) * lanes + j for j in np.argsort(arithmetic.segments)])
    slot_of = np.concatenate([slot + row * steps * lanes for row in range(3)])
    symbol_of = np.zeros(3 * steps * lanes, np.uint32)
    symbol_of[slot_of] = np.arange(len(slot_of))
    return Layout(slot_of.astype(np.uint32), symbol_of, live.astype(arithmetic.dtype))


class SymbolSlots:
    """This looks up where the coded bits of a transmission belong."""

    def __init__(self, code: Code, arithmetic: Arithmetic) -> None:
        self._code = code
        self._slot_of = layout_of(code.block_size, arithmetic).slot_of
        self._two_rounds = _two_rounds(code, arithmetic)

    def of(self, offset: int, count: int) -> Indices:
        if (offset, count) == (0, len(self._slot_of)):
            return self._slot_of
        if offset + count <= len(self._two_rounds):
            return self._two_rounds[offset : offset + count]
        return self._slot_of.take(symbol_positions(self._code, offset, count))


@lru_cache(maxsize=4)
def _two_rounds(code: Code, arithmetic: Arithmetic) -> Indices:
    return layout_of(code.block_size, arithmetic).slot_of.take(symbol_positions(code, 0, 6 * code.block_size))
