"""This module defines the braiding: for each bit of each connection, how many blocks later it is read.

Rows D0 and D1 delay u on its way to encoders 1 and 2. D2 delays v1 on its way to encoder 2, and D3 delays v2 on its
way to encoder 1. A bit's column is its place in its own block, before any permutor.

Both ends of a link draw them, so the steps are part of the wire protocol. To deal T bits into c *shares* is to rank the
next T words, modulo c. With `qc` permutors it is n = T/16 words, and bit i has the share of bit i mod n.

The first deal has 2k + 1 shares, for an information memory of k. A bit's *lead* is its share less k; D1 is the lead if
that is positive, and D0 its size if it is negative. The next two deals have m shares, and D2 and D3 are those plus one.
Bitwise and tight braiding take one off for each bit i that is read at a later step than i. With `qc` permutors the
leads are then dealt anew, by `spread_shares`. Tight braiding has the identity for P0, and P1[k] = P2[k] = k − 1.

The new deal keeps a quasi-cyclic code's spread. In the paper's code a bit's lead, D1 - D0, is 0, and parity always
crosses to another block, so an information bit and a parity bit never join the same two blocks of trellis. With a lead
they can, and if they are also close at both ends they close a short cycle, sixteen times a block. So each vector gets a
lead that keeps it clear of the parity.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Indices
from .braided_code import Code
from .choices import BLOCKWISE, CIRCULANT, QUASI_CYCLIC
from .permutors import made_before_read, permutors
from .quasi_cyclic import MAX_SPREAD


def _rooms(permutors: Indices, parity_delays: NDArray[np.int64], memory: int) -> NDArray[np.int64]:
    """Return, for each bit and each lead, the steps along both trellises together to the nearest parity bit.

    The shape is (T, 2 * memory + 1).
    """
    size = permutors.shape[1]
    p0, p1, p2 = permutors.astype(np.int64)
    d2, d3 = parity_delays
    steps = np.arange(size)
    # For the bit at each step of encoder 1: how many steps later encoder 2 has it.
    information = np.argsort(p0) - steps
    v1 = d2 * size + np.argsort(p1) - steps
    v2 = p2 - d3[p2] * size - steps
    room = np.full((size, 2 * memory + 1), MAX_SPREAD + 1)
    for parity in (v1, v2):
        for apart in range(-MAX_SPREAD, MAX_SPREAD + 1):
            lead, rest = np.divmod(apart + np.roll(parity, -apart) - information + size // 2, size)
            near = np.abs(lead) <= memory
            places = steps[near], lead[near] + memory
            room[places] = np.minimum(room[places], abs(apart) + np.abs(rest[near] - size // 2))
    return room


def _assign(allowed: NDArray[np.bool_], shares: NDArray[np.int64]) -> NDArray[np.int64] | None:
    """Give each vector an allowed share, keeping as many of each share as now, or return None.

    The vectors with the fewest choices go first, and take the emptiest share.
    """
    left = np.bincount(shares, minlength=allowed.shape[1])
    chosen = shares.copy()
    for vector in np.argsort(allowed.sum(axis=1), kind="stable"):
        open_places = left * allowed[vector]
        if not open_places.any():
            return None
        chosen[vector] = open_places.argmax()
        left[chosen[vector]] -= 1
    return chosen


def spread_shares(
    shares: NDArray[np.int64], permutors: Indices, parity_delays: NDArray[np.int64], memory: int
) -> NDArray[np.int64]:
    """Return the bits' shares, dealt anew for the widest spread that can be had. A share is the lead plus `memory`."""
    room = _rooms(permutors, parity_delays, memory).reshape(CIRCULANT, -1, 2 * memory + 1).min(axis=0)
    spread = min(math.isqrt(len(shares)), MAX_SPREAD)
    while True:
        chosen = _assign(room >= spread, shares[: len(room)])
        if chosen is not None:
            return np.tile(chosen, CIRCULANT)
        spread = spread * 7 // 8


def _shares(code: Code, count: int, source: np.random.PCG64) -> NDArray[np.int64]:
    """Return each bit's share, 0 to count - 1.

    The sixteen bits that a quasi-cyclic permutor moves together have one.
    """
    together = CIRCULANT if code.permutors == QUASI_CYCLIC else 1
    return np.tile(np.argsort(source.random_raw(code.block_size // together), kind="stable") % count, together)


@lru_cache(maxsize=4)
def delays(code: Code) -> NDArray[np.int64]:
    """Return the delays D0 to D3 of every bit, in shape (4, T)."""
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
