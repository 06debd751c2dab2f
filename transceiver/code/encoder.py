"""The rate-1/3 blockwise braided encoder (the paper's Fig. 1, with the component code of its eq. 1).

Both component encoders compute p[k] = a[k] ^ b[k] ^ b[k-2] ^ p[k-1] ^ p[k-2], and never terminate.

    encoder 1:  a = u       b = previous v2[P2]   p = v1
    encoder 2:  a = u[P0]   b = previous v1[P1]   p = v2
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bits, Indices
from ..jit import kernel
from .config import Code
from .permutors import permutors


class Superstate(NamedTuple):
    """All that the encoder remembers between blocks (Section IV)."""

    registers: Bits  # (2,): each component's state, s1 + 2*s2
    parity: Bits  # (2, T): the previous v1 and v2

    @classmethod
    def zero(cls, block_size: int) -> "Superstate":
        return cls(np.zeros(2, np.uint8), np.zeros((2, block_size), np.uint8))


@kernel
def _encode(information: Bits, p: Indices, registers: Bits, parity: Bits, blocks: Bits) -> None:
    r2, r1 = divmod(np.int64(registers[0]), 2)
    s2, s1 = divmod(np.int64(registers[1]), 2)
    for t in range(len(blocks)):
        u, block = information[t], blocks[t]
        for k in range(len(u)):
            b1, b2 = parity[1, p[2, k]], parity[0, p[1, k]]
            v1, v2 = u[k] ^ b1 ^ r1, u[p[0, k]] ^ b2 ^ s1
            r1, r2, s1, s2 = r2 ^ v1, b1 ^ v1, s2 ^ v2, b2 ^ v2
            block[0, k], block[1, k], block[2, k] = u[k], v1, v2
        parity = block[1:]
    registers[0], registers[1] = r1 + 2 * r2, s1 + 2 * s2


class Encoder:
    def __init__(self, code: Code) -> None:
        self._code = code
        self._permutors = permutors(code)
        self.restart()

    def restart(self) -> None:
        self.superstate = Superstate.zero(self._code.block_size)

    def encode(self, information: Bits) -> Bits:
        """One or more blocks, shape (n, T), to their u, v1 and v2, shape (n, 3, T)."""
        blocks = np.empty((len(information), 3, self._code.block_size), np.uint8)
        registers = self.superstate.registers.copy()
        _encode(information, self._permutors, registers, self.superstate.parity, blocks)
        self.superstate = Superstate(registers, blocks[-1, 1:])
        return blocks
