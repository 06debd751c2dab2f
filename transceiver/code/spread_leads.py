"""Keeping a quasi-cyclic code's spread when its information is delayed.

A bit's *lead* is D1 - D0. In the paper's code it is 0, and parity always crosses to another block, so an information
bit and a parity bit never join the same two blocks of trellis. With a lead they can, and if they are also close at both
ends they close a short cycle, sixteen times a block. So each vector gets a lead that keeps it clear of the parity.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Indices
from .choices import CIRCULANT
from .quasi_cyclic import MAX_SPREAD


def _rooms(permutors: Indices, parity_delays: NDArray[np.int64], memory: int) -> NDArray[np.int64]:
    """Shape (T, 2 * memory + 1). With each lead: the steps along both trellises to the nearest parity bit, together."""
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
    """As many of each share as there are now. The vectors with the fewest choices go first, and take the emptiest."""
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
    """The bits' shares, dealt anew for the widest spread that can be had. A share is the lead plus `memory`."""
    room = _rooms(permutors, parity_delays, memory).reshape(CIRCULANT, -1, 2 * memory + 1).min(axis=0)
    spread = min(math.isqrt(len(shares)), MAX_SPREAD)
    while True:
        chosen = _assign(room >= spread, shares[: len(room)])
        if chosen is not None:
            return np.tile(chosen, CIRCULANT)
        spread = spread * 7 // 8
