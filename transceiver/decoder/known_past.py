"""What the CRC teaches the decoder.

A block that passes its CRC is known. While every block of an epoch has passed, the decoder can encode them again, and
so knows the superstate in which the next one began. That is worth more than any iterations on the past.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Bits, Indices
from ..base.jit import routine
from ..code.config import Code
from ..code.encoder import Superstate, add_parity, sources_of
from .window import Window, clear


class KnownPast(NamedTuple):
    bits: Bits  # (memory + 1, 3T): the blocks before `end`, oldest first
    registers: Bits
    end: NDArray[np.int64]  # (1,)
    sources: Indices


def known_past(code: Code, superstate: Superstate, block: int) -> KnownPast:
    """Of a block that begins in this superstate."""
    bits = np.zeros((code.memory + 1, 3 * code.block_size), np.uint8)
    bits[1:] = superstate.past.reshape(code.memory, -1)
    return KnownPast(bits, superstate.registers.copy(), np.array([block], np.int64), sources_of(code))


@routine
def learn(window: Window, past: KnownPast, packed: Bits) -> None:
    """The block at `past.end` holds these bits, or zeros if it is padding."""
    for row in range(len(past.bits) - 1):
        older, newer = past.bits[row], past.bits[row + 1]
        for k in range(len(older)):
            older[k] = newer[k]
    information, mask = past.bits[-1], 0 if window.is_padding[past.end[0] % len(window.channel)] else 1
    for k in range(len(past.sources)):
        information[k] = packed[k >> 3] >> (7 - k & 7) & mask
    add_parity(window.scratch.code, past.sources, past.registers, past.bits.reshape(-1), len(past.bits) - 1)
    past.end[0] += 1


@routine
def tell_window(window: Window, past: KnownPast) -> None:
    """The latest block that is known becomes certain there."""
    t, bits = past.end[0] - 1, past.bits[-1]
    here, zero, one = t % len(window.channel), window.certain[0, 0], window.certain[1, 0]
    heard = window.channel[here].reshape(-1)
    for slot in range(len(heard)):
        heard[slot] = one if bits[window.symbol_of[slot]] else zero
    clear(window, t)
    for decoder in range(2):
        for state in range(window.scratch.code.states):
            is_true = state == past.registers[decoder]
            window.edges[here, decoder, 0, state] = (
                window.scratch.any_state[0] if is_true else window.scratch.no_state[0]
            )
