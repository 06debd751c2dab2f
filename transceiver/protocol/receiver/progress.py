"""What the receiver reports to the world outside."""

from typing import NamedTuple

from ..messages import Feedback
from ..rows import Contents, Deliveries, Row
from .demapper import SoftBits


class Incident(NamedTuple):
    """A step of recovery: window_extended, resync, retransmit, repair, gave_up or deadline_missed."""

    name: str
    block: int
    size: int  # the new width, the blocks concerned, or a repair's symbols


class Progress:
    """All that has happened since it was last taken."""

    __slots__ = ("abandoned", "feedback", "heard", "incidents", "iterations", "rows", "targets", "windows")

    def __init__(self) -> None:
        self.feedback: list[Feedback] = []
        self.rows: list[Row] = []
        self.incidents: list[Incident] = []
        self.heard: list[SoftBits] = []
        self.abandoned: list[SoftBits] = []  # they arrived, but a restart had made them useless
        self.targets = 0  # target blocks decided, leaving out second tries in place
        self.windows = 0  # the sum of their window widths
        self.iterations = 0.0

    @property
    def delivered(self) -> list[Contents]:
        return [row.contents for row in self.rows if type(row) is Deliveries]


class Journal:
    """Where the receiver's parts write."""

    def __init__(self) -> None:
        self.progress = Progress()

    def note(self, name: str, block: int, size: int) -> None:
        self.progress.incidents.append(Incident(name, block, size))

    def take(self, rows: list[Row]) -> Progress:
        progress, self.progress = self.progress, Progress()
        progress.rows = rows.copy()
        rows.clear()
        return progress
