"""This module says what defines a code."""

from dataclasses import dataclass
from typing import Any

from ..base.errors import UsageError, require, require_within
from ..base.scalars import coerce, quoted, whole, word
from .choices import (
    BLOCKWISE,
    BRAIDINGS,
    CIRCULANT,
    MAX_DELAY,
    PERMUTOR_KINDS,
    QUASI_CYCLIC,
    RANDOM,
    TIGHT,
    OwnDelays,
    OwnPermutors,
)
from .component import PAPER_COMPONENT, Component, parse_component

MIN_BLOCK_SIZE = 16
MAX_BLOCK_SIZE = 200_000
MAX_SEED = 2**63 - 1


def body_bytes(block_size: int) -> int:
    """Return how many bytes of a block are left for its body, beside the CRC."""
    return (block_size - 32) // 8


class _NotGiven(int):
    """This marks a default that a user's own tables may overrule."""


def parse_delays(value: Any) -> OwnDelays:
    from .own_tables import own_delays  # here, so that --help need not wait for NumPy

    return own_delays(value)


def parse_permutors(value: Any) -> str | OwnPermutors:
    if isinstance(value, str):
        require(value in PERMUTOR_KINDS, f"{quoted(value)} is not {RANDOM}, {QUASI_CYCLIC} or an array")
        return str(value)
    from .own_tables import own_permutors

    return own_permutors(value)


@dataclass(frozen=True, kw_only=True)
class Code:
    """This defines a braided code with `block_size` information bits a block (T in the paper).

    `permutors` is "random", "qc", or an array of shape (3, T), which then sets the block size. `delays`, of shape
    (4, T), gives each bit of each connection a delay in blocks, in place of `braiding` and the two memories.

    >>> print(Code(component=(0o7, 0o5, 0o1), permutors="qc").component)
    7/5/1
    """

    block_size: int = _NotGiven(8000)
    code_seed: int = 1
    component: Component = PAPER_COMPONENT
    permutors: str | OwnPermutors = RANDOM
    braiding: str = BLOCKWISE
    parity_memory: int = 1
    information_memory: int = 0
    delays: OwnDelays | None = None

    def __post_init__(self) -> None:
        coerce(self, parse_component, "component")
        coerce(self, parse_permutors, "permutors")
        coerce(self, parse_delays, "delays")
        coerce(self, word, "braiding")
        own_size = self.permutors.block_size if isinstance(self.permutors, OwnPermutors) else None
        implied_size = own_size or (self.delays and self.delays.block_size)
        if implied_size and isinstance(self.block_size, _NotGiven):
            object.__setattr__(self, "block_size", implied_size)
        coerce(self, whole, "block_size", "code_seed", "parity_memory", "information_memory")
        size = self.block_size
        require_within("block size", size, MIN_BLOCK_SIZE, MAX_BLOCK_SIZE)
        require_within("code seed", self.code_seed, 0, MAX_SEED)
        require(own_size in (None, size), f"the permutors have {own_size} entries each, but the block size is {size}")
        if self.permutors == QUASI_CYCLIC and size % CIRCULANT:
            nearest = max(round(size / CIRCULANT), 1) * CIRCULANT
            raise UsageError(
                f"qc permutors need a block size that is a multiple of {CIRCULANT}, such as {nearest}, not {size}"
            )
        self._check_braiding()

    def _check_braiding(self) -> None:
        require(self.braiding in BRAIDINGS, f"braiding must be one of {', '.join(BRAIDINGS)}, not {self.braiding!r}")
        require_within("parity memory", self.parity_memory, 1, MAX_DELAY)
        require_within("information memory", self.information_memory, 0, MAX_DELAY)
        has_usual_memory = (self.parity_memory, self.information_memory) == (1, 0)
        require(
            self.braiding != TIGHT or (has_usual_memory and isinstance(self.permutors, str)),
            "tight braiding feeds each parity bit straight back, so it takes no memory and no permutors of your own",
        )
        if self.delays is not None:
            from .own_tables import require_causal

            require(
                self.braiding == BLOCKWISE and has_usual_memory,
                "delays say all about the braiding: leave out braiding, parity memory and information memory",
            )
            require_causal(self.delays, self)

    @property
    def memory(self) -> int:
        """Count the past blocks that the encoder remembers."""
        return max(1, *self.delays.data) if self.delays else max(self.parity_memory, self.information_memory)

    @property
    def usual_window(self) -> int:
        """Return a window that suits the code, for a decoder of which nothing else is known."""
        return 3 * self.memory

    @property
    def has_papers_braiding(self) -> bool:
        return (self.braiding, self.parity_memory, self.information_memory, self.delays) == (BLOCKWISE, 1, 0, None)

    def require_window(self, window: int) -> None:
        """Refuse a window that is too narrow for the code.

        A block must still be in the window when the last of its bits is read. The paper's code may go without.
        """
        require(
            window > self.memory or self.has_papers_braiding,
            f"this code delays bits by up to {self.memory} blocks, which a window of {window} cannot hold: "
            f"it needs a window of {self.memory + 1} or more",
        )

    @property
    def is_papers(self) -> bool:
        """Return whether this is the paper's component code and braiding, over random permutors."""
        return (self.component, self.permutors) == (PAPER_COMPONENT, RANDOM) and self.has_papers_braiding
