"""The bit interleaver: which coded bit of a transmission goes where, and whether it is inverted."""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from .interface import Bits

MAX_BITS = 1 << 21


@lru_cache(maxsize=8)
def sources(count: int) -> NDArray[np.uint32]:
    """Place j takes coded bit j·g modulo `count`, for the first g from 0.618 × `count` with no common factor.

    Steps of the golden ratio spread the strong and the weak places evenly along the block, at any length.
    """
    stride = next(g for g in range(count * 618_034 // 10**6, count + 2) if math.gcd(g, count) == 1)
    return (np.arange(count, dtype=np.int64) * stride % max(count, 1)).astype(np.uint32)


@cache
def scrambler() -> Bits:
    """Added to the places. Without it, data that is mostly zeros would change the mean energy of the symbols."""
    return np.unpackbits(np.random.PCG64(0).random_raw(MAX_BITS // 64).astype("<u8").view(np.uint8))
