"""What defines a code."""

from dataclasses import dataclass

from ..errors import require_within
from ..scalars import coerce, whole

MIN_BLOCK_SIZE, MAX_BLOCK_SIZE = 16, 200_000
MAX_SEED = 2**63 - 1


@dataclass(frozen=True, kw_only=True)
class Code:
    """A blockwise braided code with `block_size` information bits a block (T in the paper)."""

    block_size: int = 8000
    code_seed: int = 1

    def __post_init__(self) -> None:
        coerce(self, whole, "block_size", "code_seed")
        require_within("block size", self.block_size, MIN_BLOCK_SIZE, MAX_BLOCK_SIZE)
        require_within("code seed", self.code_seed, 0, MAX_SEED)
