"""This module says what a code can be built from: the kinds of permutor and of braiding, and a user's own tables."""

import hashlib
from dataclasses import dataclass
from typing import Any

from ..base.errors import require

RANDOM = "random"
QUASI_CYCLIC = "qc"
PERMUTOR_KINDS = (RANDOM, QUASI_CYCLIC)
CIRCULANT = 16  # the lifting factor of the quasi-cyclic permutors

BLOCKWISE = "blockwise"
BITWISE = "bitwise"
TIGHT = "tight"
BRAIDINGS = (BLOCKWISE, BITWISE, TIGHT)
MAX_DELAY = 8  # blocks


@dataclass(frozen=True, repr=False)
class OwnPermutors:
    """These are a user's own permutors. `np.asarray` gives them in shape (3, T)."""

    data: bytes  # little-endian uint32

    @property
    def block_size(self) -> int:
        return len(self.data) // 12

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        import numpy as np  # which --help should not wait for

        require(len(self.data) % 12 == 0, "the permutors are not three of one length")
        return np.frombuffer(self.data, "<u4").reshape(3, -1).astype(dtype or np.uint32)

    def __repr__(self) -> str:
        return hashlib.sha256(self.data).hexdigest()[:12]


@dataclass(frozen=True, repr=False)
class OwnDelays:
    """These are a user's own delays. `np.asarray` gives them in shape (4, T)."""

    data: bytes

    @property
    def block_size(self) -> int:
        return len(self.data) // 4

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        import numpy as np

        require(len(self.data) % 4 == 0, "the delays are not four rows of one length")
        return np.frombuffer(self.data, np.uint8).reshape(4, -1).astype(dtype or np.int64)

    def __repr__(self) -> str:
        return hashlib.sha256(self.data).hexdigest()[:12]


# What may follow a block's 3T coded bits.
PAIRS = "pairs"
REPETITION = "repetition"
REDUNDANCIES = (PAIRS, REPETITION)
