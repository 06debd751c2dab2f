"""The three block permutors P0, P1 and P2. Permuting x by P gives x[P]."""

import hashlib
from functools import lru_cache

import numpy as np

from ..base.arrays import Indices
from .config import QUASI_CYCLIC, TIGHT, Code, OwnPermutors
from .quasi_cyclic import quasi_cyclic_permutor


@lru_cache(maxsize=4)
def permutors(code: Code) -> Indices:
    """Shape (3, T). NumPy guarantees PCG64's raw stream across versions, but not `permutation`."""
    if isinstance(code.permutors, OwnPermutors):
        return np.asarray(code.permutors)
    if code.braiding == TIGHT:  # each step reads its own information bit, and the parity of the step before
        return np.array([np.roll(np.arange(code.block_size), shift) for shift in (0, 1, 1)], np.uint32)
    source = np.random.PCG64(code.code_seed)
    if code.permutors == QUASI_CYCLIC:
        return np.array([quasi_cyclic_permutor(code.block_size, source) for _ in range(3)], np.uint32)
    keys = source.random_raw(3 * code.block_size).reshape(3, -1)
    return np.argsort(keys, axis=1, kind="stable").astype(np.uint32)


def permutor_digest(code: Code) -> str:
    """Lets two programs check that they built the same code."""
    return hashlib.sha256(permutors(code).astype("<u4").tobytes()).hexdigest()
