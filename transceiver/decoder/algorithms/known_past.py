"""This module says what the CRC teaches the decoder.

A block that passes its CRC is known. While every block of an epoch has passed, the decoder can encode them again, and
so knows the superstate in which the next one began. That is worth more than any iterations on the past.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Bits, Indices
from ...base.kernels import inlined
from ...code.braided_code import Code
from ...code.encoder import Superstate, add_parity, sources_of
from ..window.moves import clear
from ..window.state import Window


class KnownPast(NamedTuple):
    bits: Bits  # u, v1 and v2 of the blocks before `end`, end to end: one more block than the code remembers
    registers: Bits
    end: NDArray[np.int64]  # (1,)
    sources: Indices


def known_past(code: Code, superstate: Superstate, block: int) -> KnownPast:
    """Return the known past of a block that begins in this superstate."""
    bits = np.concatenate([np.zeros(3 * code.block_size, np.uint8), superstate.past.ravel()])
    return KnownPast(bits, superstate.registers.copy(), np.array([block], np.int64), sources_of(code))


@inlined
def learn(window: Window, past: KnownPast, packed: Bits) -> None:
    """Add the block at `past.end` to the known past. It holds these bits, or zeros if it is padding."""
    size = len(past.sources)
    older = past.bits
    newer = older[3 * size :]
    latest = older[-3 * size :]
    for k in range(len(newer)):
        older[k] = newer[k]
    mask = 0 if window.is_padding[past.end[0] % len(window.channel)] else 1
    for k in range(size):
        latest[k] = (packed[k >> 3] >> (7 - (k & 7))) & mask
    add_parity(window.scratch.code, past.sources, past.registers, past.bits, window.reach.memory)
    past.end[0] += 1


@inlined
def tell_window(window: Window, past: KnownPast) -> None:
    """Make the latest known block certain in the window."""
    t = past.end[0] - 1
    latest = past.bits[-3 * len(past.sources) :]
    scratch = window.scratch
    here = t % len(window.channel)
    slots = window.even_odds.size
    is_u_read_later = window.reach.first_reads or window.reach.second_reads
    for row in range(0 if is_u_read_later else 1, 3):
        channel = window.channel[here, row]
        symbols = window.symbol_of[row * slots :]
        for slot in range(slots):
            channel[slot] = window.certain[latest[symbols[slot]], 0]
    clear(window, t)
    for decoder in range(2):
        for state in range(scratch.code.states):
            is_true = state == past.registers[decoder]
            window.edges[here, decoder, 0, state] = scratch.any_state[0] if is_true else scratch.no_state[0]
