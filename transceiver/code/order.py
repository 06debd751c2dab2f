"""This module defines one endless order of a block's 3T symbols, which serves every rate and every repair.

Information comes first, then parity spread evenly, then all three streams, round and round. A code
rate is "send the first n"; a repair is "send the next m".
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Indices
from .braided_code import Code
from .component import Component


def _spread(size: int) -> Indices:
    """Return 0 .. size-1 in bit-reversed order, so that every prefix is spread evenly."""
    order = np.zeros(1, np.uint32)
    while len(order) < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order[order < size]


@cache
def _chains(component: Component) -> int:
    """Return how many independent recursions make up the parity.

    With P(D) = Q(D^g), the parity is g interleaved recursions. Puncturing must leave each of them some.
    """
    return math.gcd(*(power for power in range(component.p.bit_length()) if component.p >> power & 1)) or 1


@lru_cache(maxsize=4)
def _rounds(block_size: int, chains: int) -> NDArray[np.intp]:
    """Return the symbol order's first round, followed by the round that then repeats."""
    u = (chains * _spread(-(-block_size // chains))[:, None] + np.arange(chains)).ravel()
    u = u[u < block_size]
    v1 = u + block_size
    v2 = (u + 1) % block_size + 2 * block_size
    parity = np.column_stack([v1, v2])
    again = np.column_stack([u, v1, v2])
    return np.concatenate([np.arange(block_size), parity.ravel(), again.ravel()]).astype(np.intp)


def symbol_positions(code: Code, offset: int, count: int) -> NDArray[np.intp]:
    """Return where in (u, v1, v2) the `count` coded bits from `offset` are. A whole block goes as it stands."""
    whole = 3 * code.block_size
    if (offset, count) == (0, whole):
        return np.arange(whole)
    rounds = _rounds(code.block_size, _chains(code.component))
    if offset + count <= 2 * whole:
        return rounds[offset : offset + count]
    ranks = np.arange(offset, offset + count)
    return rounds[np.where(ranks < whole, ranks, whole + ranks % whole)]
