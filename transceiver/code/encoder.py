"""The rate-1/3 blockwise braided encoder (the paper's Fig. 1).

Both component encoders solve a·U + b·B + p·P = 0 for p, and never terminate.

    encoder 1:  a = u       b = previous v2[P2]   p = v1
    encoder 2:  a = u[P0]   b = previous v1[P1]   p = v2
"""

from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Bits, Indices
from ..base.jit import kernel, step
from .config import Code
from .constants import Constant, as_constant, polynomials
from .permutors import permutors


class Superstate(NamedTuple):
    """All that the encoder remembers between blocks (Section IV)."""

    registers: Bits  # (2,): each component's state
    parity: Bits  # (2, T): the previous v1 and v2

    @classmethod
    def zero(cls, block_size: int) -> "Superstate":
        return cls(np.zeros(2, np.uint8), np.zeros((2, block_size), np.uint8))


@step
def _step(component: Constant, state: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """The parity bit and the next state. The state is what past bits still add to the coming parity checks."""
    u_taps, b_taps, p_taps = polynomials(component)
    checks = state ^ (-a & u_taps) ^ (-b & b_taps)
    parity = checks & 1
    return parity, (checks ^ (-parity & p_taps)) >> 1


@kernel
def _encode(component: Constant, information: Bits, p: Indices, registers: Bits, parity: Bits, blocks: Bits) -> None:
    first, second = np.int64(registers[0]), np.int64(registers[1])
    for t in range(len(blocks)):
        u, block = information[t], blocks[t]
        for k in range(len(u)):
            v1, first = _step(component, first, np.int64(u[k]), np.int64(parity[1, p[2, k]]))
            v2, second = _step(component, second, np.int64(u[p[0, k]]), np.int64(parity[0, p[1, k]]))
            block[0, k], block[1, k], block[2, k] = u[k], v1, v2
        parity = block[1:]
    registers[0], registers[1] = first, second


class Encoder:
    def __init__(self, code: Code) -> None:
        self._code = code
        self._component, self._permutors = as_constant(code.component), permutors(code)
        self.restart()

    def restart(self) -> None:
        self.superstate = Superstate.zero(self._code.block_size)

    def encode(self, information: Bits) -> Bits:
        """One or more blocks, shape (n, T), to their u, v1 and v2, shape (n, 3, T)."""
        blocks = np.empty((len(information), 3, self._code.block_size), np.uint8)
        registers = self.superstate.registers.copy()
        _encode(self._component, information, self._permutors, registers, self.superstate.parity, blocks)
        self.superstate = Superstate(registers, blocks[-1, 1:])
        return blocks
