"""The braiding: for each bit of each connection, how many blocks later it is read.

Rows D0 and D1 delay u on its way to encoders 1 and 2. D2 delays v1 on its way to encoder 2, and D3 delays v2 on its
way to encoder 1. A bit's column is its place in its own block, before any permutor.

Both ends of a link draw them, so the steps are part of the wire protocol. To deal T bits into c *shares* is to rank the
next T words, modulo c. With `qc` permutors it is n = T/16 words, and bit i has the share of bit i mod n.

The first deal has 2k + 1 shares, for an information memory of k. A bit's *lead* is its share less k; D1 is the lead if
that is positive, and D0 its size if it is negative. The next two deals have m shares, and D2 and D3 are those plus one.
Bitwise and tight braiding take one off for each bit i that is read at a later step than i. With `qc` permutors the
leads are then dealt anew, by `spread_leads.py`. Tight braiding has the identity for P0, and P1[k] = P2[k] = k − 1.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .braided_code import Code
from .choices import BLOCKWISE, CIRCULANT, QUASI_CYCLIC
from .permutors import made_before_read, permutors
from .spread_leads import spread_shares


def _shares(code: Code, count: int, source: np.random.PCG64) -> NDArray[np.int64]:
    """Each bit's share, 0 to count - 1. The sixteen bits that a quasi-cyclic permutor moves together have one."""
    together = CIRCULANT if code.permutors == QUASI_CYCLIC else 1
    return np.tile(np.argsort(source.random_raw(code.block_size // together), kind="stable") % count, together)


@lru_cache(maxsize=4)
def delays(code: Code) -> NDArray[np.int64]:
    """Shape (4, T)."""
    if code.delays is not None:
        return np.asarray(code.delays)
    source = np.random.PCG64(code.code_seed).jumped()  # apart from the permutors' numbers
    shares = _shares(code, 2 * code.information_memory + 1, source)
    parity = 1 + np.array([_shares(code, code.parity_memory, source) for _ in range(2)])
    if code.braiding != BLOCKWISE:
        parity -= made_before_read(code)
    if code.information_memory and code.permutors == QUASI_CYCLIC:
        shares = spread_shares(shares, permutors(code), parity, code.information_memory)
    lead = shares - code.information_memory
    return np.array([np.maximum(-lead, 0), np.maximum(lead, 0), *parity])
