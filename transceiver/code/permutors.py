"""This module draws the three block permutors P0, P1 and P2. Permuting x by P gives x[P]."""

import hashlib
from collections.abc import Hashable
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Indices
from .choices import QUASI_CYCLIC, TIGHT, OwnPermutors
from .quasi_cyclic import quasi_cyclic_permutor


class PermutorChoice(Hashable, Protocol):
    """These are the fields of a `Code` that decide its permutors."""

    @property
    def block_size(self) -> int: ...
    @property
    def code_seed(self) -> int: ...
    @property
    def permutors(self) -> str | OwnPermutors: ...
    @property
    def braiding(self) -> str: ...


@lru_cache(maxsize=4)
def permutors(code: PermutorChoice) -> Indices:
    """Return P0, P1 and P2 in shape (3, T).

    They come from PCG64's raw stream, which NumPy guarantees across versions as it does not `permutation`.
    """
    if isinstance(code.permutors, OwnPermutors):
        return np.asarray(code.permutors)
    if code.braiding == TIGHT:  # each step reads its own information bit, and the parity of the step before
        return np.array([np.roll(np.arange(code.block_size), shift) for shift in (0, 1, 1)], np.uint32)
    source = np.random.PCG64(code.code_seed)
    if code.permutors == QUASI_CYCLIC:
        return np.array([quasi_cyclic_permutor(code.block_size, source) for _ in range(3)], np.uint32)
    keys = source.random_raw(3 * code.block_size).reshape(3, -1)
    return np.argsort(keys, axis=1, kind="stable").astype(np.uint32)


def permutor_digest(code: PermutorChoice) -> str:
    """Return a digest of the permutors, by which two programs check that they built the same code."""
    return hashlib.sha256(permutors(code).astype("<u4").tobytes()).hexdigest()


def made_before_read(code: PermutorChoice) -> NDArray[np.bool_]:
    """Mark the bits of v1 and v2 that are made before the other encoder would read them in their own block.

    The shape is (2, T).
    """
    return np.arange(code.block_size) < np.argsort(permutors(code)[1:], axis=1)
