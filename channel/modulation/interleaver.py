"""The bit interleaver decides which coded bit of a transmission goes where, and whether it is inverted."""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from .interface import Bits

MAX_BITS = 1 << 21


@lru_cache(maxsize=8)
def _golden(count: int) -> NDArray[np.uint32]:
    """Return a permutation in which bit k goes to place k·g modulo `count`, for the first g from 0.618 × `count` with
    no common factor.

    Steps of the golden ratio give any stretch of bits its share of strong and of weak places, at any length.
    """
    stride = next(g for g in range(count * 618_034 // 10**6, count + 2) if math.gcd(g, count) == 1)
    modulus = max(count, 1)
    return (np.arange(count, dtype=np.int64) * pow(stride, -1, modulus) % modulus).astype(np.uint32)


@lru_cache(maxsize=8)
def sources(count: int, block_size: int | None = None) -> NDArray[np.uint32]:
    """Return the coded bit in each place. The earlier a place, the more reliable it is.

    A block's information bits come first, and keep the first places: the decoder then needs fewer iterations, and
    less SNR. Its parity is already in an even order, with any repeats last, unless the block is whole.
    """
    if block_size is None or count <= block_size:
        return _golden(count)
    rest = count - block_size
    parity = _golden(rest) if rest == 2 * block_size else np.arange(rest, dtype=np.uint32)
    return np.concatenate([_golden(block_size), parity + np.uint32(block_size)])


@cache
def scrambler() -> Bits:
    """Return the bits that are added to the interleaved ones.

    Without them, data that is mostly zeros would change the mean energy of the symbols.
    """
    return np.unpackbits(np.random.PCG64(0).random_raw(MAX_BITS // 64).astype("<u8").view(np.uint8))
