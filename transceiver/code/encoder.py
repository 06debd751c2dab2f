"""This module implements the rate-1/3 braided encoder (the paper's Fig. 1).

Both component encoders solve a·U + b·B + p·P = 0 for p, and never terminate.

    encoder 1:  a = delayed(u, D0)       b = delayed(v2, D3)[P2]   p = v1
    encoder 2:  a = delayed(u, D1)[P0]   b = delayed(v1, D2)[P1]   p = v2

In the paper's code D0 and D1 are 0, and D2 and D3 are 1.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from channel.compiled.constants import Constant

from ..base.arrays import Bits, Indices
from ..base.kernels import inlined, kernel, step
from .braided_code import Code
from .component_type import as_constant, polynomials
from .delays import delays
from .permutors import permutors

_State = tuple[Any, Any, Any, Any]  # a bit for each cell of the longest register, so that no step waits for a shift


class Superstate(NamedTuple):
    """A superstate is all that the encoder remembers between blocks (Section IV)."""

    registers: Bits  # (2,): each component's state
    past: Bits  # (memory, 3, T): the latest blocks' u, v1 and v2, oldest first

    @classmethod
    def zero(cls, code: Code) -> "Superstate":
        return cls(np.zeros(2, np.uint8), np.zeros((code.memory, 3, code.block_size), np.uint8))

    @property
    def parity(self) -> Bits:
        return self.past[-1, 1:]


@lru_cache(maxsize=4)
def sources_of(code: Code) -> Indices:
    """Return where each step finds both encoders' a and b, in shape (T, 4).

    The places are among the past blocks and the step's own, laid end to end.
    """
    size = code.block_size
    p0, p1, p2 = permutors(code)
    d0, d1, d2, d3 = delays(code)
    u, v1, v2 = range(3)
    inputs = (u, d0, np.arange(size)), (v2, d3, p2), (u, d1, p0), (v1, d2, p1)
    places = [((code.memory - delay[order]) * 3 + sequence) * size + order for sequence, delay, order in inputs]
    return np.column_stack(places).astype(np.uint32)


@step
def _step(component: Constant, state: _State, a: Any, b: Any) -> tuple[Any, _State]:
    """Return the parity bit and the next state. The state is what past bits still add to the coming parity checks."""
    u_taps, b_taps, p_taps = polynomials(component)
    p = state[0] ^ (((a & u_taps) ^ (b & b_taps)) & 1)

    def added(power: int) -> Any:
        """Return what this step adds to the parity check `power` steps on.

        The compiler keeps only the taps that exist.
        """
        return ((a & (u_taps >> power)) ^ (b & (b_taps >> power)) ^ (p & (p_taps >> power))) & 1

    return p, (state[1] ^ added(1), state[2] ^ added(2), state[3] ^ added(3), added(4))


@inlined
def _unpacked(register: Any) -> _State:
    return register & 1, register >> 1 & 1, register >> 2 & 1, register >> 3 & 1


@inlined
def _packed(state: _State) -> Any:
    return state[0] | state[1] << 1 | state[2] << 2 | state[3] << 3


@kernel
def add_parity(component: Constant, sources: Indices, registers: Bits, bits: Bits, memory: int) -> None:
    """Fill in the parity of the new blocks in `bits`, which follow `memory` past ones."""
    first = _unpacked(np.int64(registers[0]))
    second = _unpacked(np.int64(registers[1]))
    size = len(sources)
    for start in range(0, len(bits) - memory * 3 * size, 3 * size):
        known = bits[start:]
        v1 = known[(3 * memory + 1) * size :]
        v2 = known[(3 * memory + 2) * size :]
        for k in range(size):
            a1 = known[sources[k, 0]]
            b1 = known[sources[k, 1]]
            a2 = known[sources[k, 2]]
            b2 = known[sources[k, 3]]
            v1[k], first = _step(component, first, np.int64(a1), np.int64(b1))
            v2[k], second = _step(component, second, np.int64(a2), np.int64(b2))
    registers[0] = _packed(first)
    registers[1] = _packed(second)


class Encoder:
    """This is the pair of component encoders. It owns the superstate, and so encodes blocks in order."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._component = as_constant(code.component)
        self._sources = sources_of(code)
        self.restart()

    def restart(self) -> None:
        self.superstate = Superstate.zero(self._code)

    def encode(self, information: Bits) -> Bits:
        """Encode one or more blocks, shape (n, T), to their u, v1 and v2, shape (n, 3, T)."""
        registers = self.superstate.registers.copy()
        memory = len(self.superstate.past)
        blocks = np.empty((memory + len(information), 3, self._code.block_size), np.uint8)
        blocks[:memory] = self.superstate.past
        blocks[memory:, 0] = information
        add_parity(self._component, self._sources, registers, blocks.ravel(), memory)
        self.superstate = Superstate(registers, blocks[-memory:])
        return blocks[memory:]
