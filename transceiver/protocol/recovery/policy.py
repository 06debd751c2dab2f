"""What a policy sees, and what it may answer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar


@dataclass(slots=True)
class JudgedBlock:
    number: int
    failed: bool
    checked: bool  # judged by its CRC, so the verdict is certain
    first_undelivered: int  # the oldest block held back, or else this one
    repair_rounds: int  # that it has had in this epoch


@dataclass(slots=True)
class Deliver:
    pass


@dataclass(slots=True)
class HoldBack:
    pass


@dataclass(slots=True)
class Restart:
    at: int  # from the first undelivered block to the one after the window


@dataclass(slots=True)
class Repair:
    otherwise: Deliver | HoldBack | Restart  # if the deadline leaves no time for it


Action = Deliver | HoldBack | Restart | Repair
DELIVER = Deliver()  # the answer for nearly every block


class Policy(ABC):
    """Each epoch has a new one, so a restart resets whatever it counts."""

    repairs: ClassVar[bool] = False  # it asks for repairs, so its blocks are judged by their CRC

    def __init__(self, *, failures: int, window: int) -> None:
        self.failures = failures  # Nr or N'r
        self.window = window  # w_init
        self.failures_in_a_row = 0  # R_count

    @abstractmethod
    def respond(self, block: JudgedBlock) -> Action:
        """It is shown every block that fails, and the next. It may not be shown all of many sound blocks in a row."""
