"""What a policy sees, and what it may answer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar


@dataclass(slots=True)
class JudgedBlock:
    """The target block, just decoded."""

    number: int
    failed: bool
    checked: bool  # judged by its CRC, so the verdict is certain
    first_undelivered: int  # the oldest block held back, or else this one
    repair_rounds: int  # that it has had in this epoch
    # For each block in the window, this one first:
    mean_abs_llrs: tuple[float, ...] = ()
    soft_bers: tuple[float, ...] = ()  # the BER that its LLRs imply


@dataclass(slots=True)
class Deliver:
    """Pass the block on, after any held back. Those that failed are flagged."""


@dataclass(slots=True)
class HoldBack:
    """Keep the block, because a restart may yet replace it."""


@dataclass(slots=True)
class Restart:
    """Deliver the blocks before `at` as they stand, and begin a new epoch there."""

    at: int  # from the first undelivered block to the one after the window


@dataclass(slots=True)
class Repair:
    """Ask for more symbols of the blocks in the window, and judge this one again."""

    otherwise: Deliver | HoldBack | Restart = field(default_factory=Deliver)  # if the deadline leaves no time for it


Action = Deliver | HoldBack | Restart | Repair
DELIVER = Deliver()  # the answer for nearly every block


class Policy(ABC):
    """Each epoch has a new one, so a restart resets whatever it counts."""

    repairs: ClassVar[bool] = False  # its blocks carry a CRC and are judged by it, as repairs and --rate auto want
    # It is shown every sound block, and the figures across the window. That costs speed. A user's own always is.
    sees_everything: ClassVar[bool] = False

    def __init__(self, *, failures: int, window: int) -> None:
        self.failures = failures  # Nr or N'r
        self.window = window  # w_init
        self.failures_in_a_row = 0  # R_count

    @abstractmethod
    def respond(self, block: JudgedBlock) -> Action:
        """What to do about this block."""
