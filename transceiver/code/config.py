"""What defines a code."""

import hashlib
from dataclasses import dataclass
from typing import Any

from ..base.errors import UsageError, require, require_within
from ..base.scalars import coerce, quoted, whole
from .component import PAPER_COMPONENT, Component, parse_component

MIN_BLOCK_SIZE, MAX_BLOCK_SIZE = 16, 200_000
MAX_SEED = 2**63 - 1
RANDOM, QUASI_CYCLIC = PERMUTOR_KINDS = ("random", "qc")
CIRCULANT = 16  # the lifting factor of the quasi-cyclic permutors


def body_bytes(block_size: int) -> int:
    """What a CRC leaves of a block."""
    return (block_size - 32) // 8


class _NotGiven(int):
    pass


@dataclass(frozen=True, repr=False)
class OwnPermutors:
    """A user's own. `np.asarray` gives them, shape (3, T)."""

    data: bytes  # little-endian uint32

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        import numpy as np  # which --help should not wait for

        require(len(self.data) % 12 == 0, "the permutors are not three of one length")
        return np.frombuffer(self.data, "<u4").reshape(3, -1).astype(dtype or np.uint32)

    def __repr__(self) -> str:
        return hashlib.sha256(self.data).hexdigest()[:12]


def parse_permutors(value: Any) -> str | OwnPermutors:
    if isinstance(value, str):
        require(value in PERMUTOR_KINDS, f"{quoted(value)} is not {RANDOM}, {QUASI_CYCLIC} or an array")
        return str(value)
    from .own_permutors import own_permutors

    return own_permutors(value)


@dataclass(frozen=True, kw_only=True)
class Code:
    """A blockwise braided code with `block_size` information bits a block (T in the paper).

    `permutors` is "random", "qc", or an array of shape (3, T), which then sets the block size.

    >>> print(Code(component=(0o7, 0o5, 0o1), permutors="qc").component)
    7/5/1
    """

    block_size: int = _NotGiven(8000)
    code_seed: int = 1
    component: Component = PAPER_COMPONENT
    permutors: str | OwnPermutors = RANDOM

    def __post_init__(self) -> None:
        coerce(self, parse_component, "component")
        coerce(self, parse_permutors, "permutors")
        own_size = len(self.permutors.data) // 12 if isinstance(self.permutors, OwnPermutors) else None
        if own_size and isinstance(self.block_size, _NotGiven):
            object.__setattr__(self, "block_size", own_size)
        coerce(self, whole, "block_size", "code_seed")
        size = self.block_size
        require_within("block size", size, MIN_BLOCK_SIZE, MAX_BLOCK_SIZE)
        require_within("code seed", self.code_seed, 0, MAX_SEED)
        require(own_size in (None, size), f"the permutors have {own_size} entries each, but the block size is {size}")
        if self.permutors == QUASI_CYCLIC and size % CIRCULANT:
            nearest = max(round(size / CIRCULANT), 1) * CIRCULANT
            raise UsageError(
                f"qc permutors need a block size that is a multiple of {CIRCULANT}, such as {nearest}, not {size}"
            )

    @property
    def is_papers(self) -> bool:
        """Of the paper's component code, over random permutors."""
        return (self.component, self.permutors) == (PAPER_COMPONENT, RANDOM)
