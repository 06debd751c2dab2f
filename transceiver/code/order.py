"""One endless order of a block's 3T symbols, which serves every rate and every repair.

Information comes first, then parity spread evenly, then all three streams, round and round. A code
rate is "send the first n"; a repair is "send the next m".
"""

from functools import lru_cache

import numpy as np

from ..arrays import Indices


def _spread(size: int) -> Indices:
    """0 .. size-1 in bit-reversed order, so that every prefix is spread evenly."""
    order = np.zeros(1, np.uint32)
    while len(order) < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order[order < size]


@lru_cache(maxsize=4)
def _rounds(block_size: int) -> Indices:
    """The first round and the repeated one, end to end."""
    u = _spread(block_size)
    v1, v2 = u + block_size, (u + 1) % block_size + 2 * block_size
    parity, again = np.column_stack([v1, v2]), np.column_stack([u, v1, v2])
    return np.concatenate([np.arange(block_size), parity.ravel(), again.ravel()]).astype(np.uint32)


def symbol_positions(block_size: int, offset: int, count: int) -> Indices:
    """Where in (u, v1, v2) the `count` symbols from `offset` are. A whole block goes as it stands."""
    whole = 3 * block_size
    if (offset, count) == (0, whole):
        return np.arange(whole, dtype=np.uint32)
    if offset + count <= 2 * whole:
        return _rounds(block_size)[offset : offset + count]
    ranks = np.arange(offset, offset + count)
    return _rounds(block_size)[np.where(ranks < whole, ranks, whole + ranks % whole)]
