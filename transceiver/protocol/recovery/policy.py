"""This module defines what a policy sees, and what it may answer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from ...own_code.holder import RemembersArguments


@dataclass(slots=True)
class JudgedBlock:
    """This describes the target block, just decoded."""

    number: int
    failed: bool
    checked: bool  # judged by its CRC, so the verdict is certain
    first_undelivered: int  # the oldest block held back, or else this one
    repair_rounds: int  # that it has had in this epoch
    # For each block in the window, this one first:
    mean_abs_llrs: tuple[float, ...] = ()
    soft_bers: tuple[float, ...] = ()  # the BER that its LLRs imply
    # Of its repair rounds, those that only made up for a weak channel. Only `--rate auto` counts any.
    rounds_short_of_information: int = 0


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


class Policy(RemembersArguments, ABC):
    """A policy decides what to do about each block.

    Each epoch has a new one, or a fresh copy, so a restart resets what it counts.
    """

    repairs: ClassVar[bool] = False  # its blocks carry a CRC and are judged by it, as repairs and --rate auto want
    # It is shown every sound block, and the figures across the window. That costs speed. A user's own always is.
    sees_everything: ClassVar[bool] = False

    # The link sets these two, unless the policy has set them itself.
    failures: int  # Nr or N'r
    window: int  # w_init

    def __init__(self, *, failures: int | None = None, window: int | None = None) -> None:
        if failures is not None:
            self.failures = failures
        if window is not None:
            self.window = window
        self.failures_in_a_row = 0  # R_count

    @abstractmethod
    def respond(self, block: JudgedBlock) -> Action:
        """Return what to do about this block."""
