"""This module defines a block's second endless order, of pairs: each of its symbols is the XOR of two coded bits.

A block has only 3T coded bits, and a repeated one tells less than a new one would. That caps a weak link near 73% of
capacity. A pair is a new check, so it is worth almost all of its capacity.

A *layer* pairs all 3T bits at random. A period of the order has 14 layers and then one round of the plain bits,
which are what pairs start from: the XOR of two unknown bits says nothing of either.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bits, Indices
from .braided_code import Code
from .choices import CIRCULANT, PAIRS
from .order import symbol_positions

LAYERS = 14
_FEWEST_PAIRS = 16  # fewer only fill up a transmission's last symbol, and are not worth the decoder's while


class Excerpt(NamedTuple):
    """This says which bits a transmission carries: first some of the plain order, and then some of the pairs."""

    plain_offset: int
    plain: int
    pairs_offset: int = 0
    pairs: int = 0


def pairs_in_first_transmission(block_size: int, coded_bits: int, redundancy: str | None) -> int:
    """Return how many of a first transmission's coded bits are pairs. They are its last ones."""
    beyond_the_block = coded_bits - 3 * block_size
    return beyond_the_block if redundancy == PAIRS and beyond_the_block >= _FEWEST_PAIRS else 0


def first_excerpt(block_size: int, coded_bits: int, redundancy: str | None) -> Excerpt:
    """Return which bits a block's first transmission of this length carries."""
    pairs = pairs_in_first_transmission(block_size, coded_bits, redundancy)
    return Excerpt(0, coded_bits - pairs, 0, pairs)


def _bits_a_group(block_size: int) -> int:
    """Return how many bits are paired together. Where T allows, they lie side by side in one vector of the decoder."""
    return 1 if block_size % CIRCULANT else CIRCULANT


def pairs_a_layer(block_size: int) -> int:
    """Return the pairs in a layer. If the groups are an odd number, one of them has no partner."""
    group = _bits_a_group(block_size)
    return 3 * block_size // group // 2 * group


def period_of(block_size: int) -> int:
    return LAYERS * pairs_a_layer(block_size) + 3 * block_size


def plain_bits_among(block_size: int, pairs: int) -> int:
    """Return how many of the order's first so many symbols belong to its plain rounds."""
    periods, rest = divmod(pairs, period_of(block_size))
    return periods * 3 * block_size + max(rest - LAYERS * pairs_a_layer(block_size), 0)


@lru_cache(maxsize=4)
def pair_positions(code: Code) -> Indices:
    """Return where in (u, v1, v2) the two bits of each symbol of a period are, in shape (2, period).

    In the plain round the second position is 3T, which stands for a zero.
    """
    size = code.block_size
    group = _bits_a_group(size)
    groups_a_stream = size // group
    shuffles, rotations = np.random.PCG64(code.code_seed).jumped(2).random_raw((2, LAYERS, 3 * groups_a_stream))
    stream, residue = np.divmod(np.argsort(shuffles, kind="stable"), groups_a_stream)
    members = ((rotations % group).astype(np.intp)[..., None] + np.arange(group)) % group
    layers = ((stream * size + residue)[..., None] + groups_a_stream * members).reshape(LAYERS, -1)
    half = pairs_a_layer(size)
    plain = symbol_positions(code, 3 * size, 3 * size)
    firsts = np.append(layers[:, :half], plain)
    seconds = np.append(layers[:, half : 2 * half], np.full_like(plain, 3 * size))
    return np.array([firsts, seconds], np.uint32)


def take_excerpt(code: Code, blocks: Bits, excerpt: Excerpt) -> Bits:
    """Return the bits that a transmission of each of these blocks carries. `blocks` has shape (n, 3T)."""
    is_whole_block = excerpt.plain_offset == 0 and excerpt.plain == blocks.shape[1]
    plain = blocks if is_whole_block else blocks.take(symbol_positions(code, excerpt.plain_offset, excerpt.plain), 1)
    if not excerpt.pairs:
        return plain
    firsts, seconds = pair_positions(code)
    with_a_zero = np.pad(blocks, ((0, 0), (0, 1)))
    start = excerpt.pairs_offset % len(firsts)
    count = min(excerpt.pairs, len(firsts))
    ranks = slice(start, start + count) if start + count <= len(firsts) else (start + np.arange(count)) % len(firsts)
    one_period = with_a_zero.take(firsts[ranks], axis=1) ^ with_a_zero.take(seconds[ranks], axis=1)
    periods, rest = divmod(excerpt.pairs, count)
    return np.hstack([plain, *[one_period] * periods, one_period[:, :rest]])
