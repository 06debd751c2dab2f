"""This module defines what the receiver reports to the world outside."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..messages import Feedback
from ..rows import DeliveredBlocks, Deliveries, Row
from .demapper import SoftBits

WINDOW_EXTENDED = "window_extended"


class RecoveryEvent(NamedTuple):
    """This is a step of recovery: window_extended, resync, retransmit, repair, gave_up or deadline_missed."""

    name: str
    block: int
    size: int  # the new width, the blocks concerned, or a repair's symbols


@dataclass(slots=True)
class DecoderWork:
    """This counts the decoder's work."""

    targets: int = 0  # target blocks decided, leaving out second tries in place
    windows: int = 0  # the sum of their window widths
    iterations: float = 0.0


@dataclass(slots=True)
class Progress:
    """Progress is all that has happened since the last report."""

    feedback: list[Feedback] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    incidents: list[RecoveryEvent] = field(default_factory=list)
    received: list[SoftBits] = field(default_factory=list)
    abandoned: list[SoftBits] = field(default_factory=list)  # they arrived, but a restart had made them useless
    work: DecoderWork = field(default_factory=DecoderWork)

    @property
    def delivered(self) -> list[DeliveredBlocks]:
        return [row.contents for row in self.rows if type(row) is Deliveries]
