"""This module defines what a user's own schedule must be, and what it may answer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..own_code.holder import RemembersArguments

if TYPE_CHECKING:
    from .algorithms.own_schedule import Window


@dataclass(frozen=True, slots=True)
class Extend:
    """Take one more block into the window, and call `decode` again for the same target."""


class Schedule(RemembersArguments, ABC):
    """A schedule says which blocks of the window are visited, in what order, and when the target is decided.

    Each epoch has a new one, or a fresh copy, so a restart resets what it remembers.
    """

    @abstractmethod
    def decode(self, window: "Window") -> Extend | None:
        """Work on the window. Return nothing to have its first block decided, or `Extend()` for one more block."""
