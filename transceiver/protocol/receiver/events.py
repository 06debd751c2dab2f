"""What the receiver reports to the world outside."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from ..framing import Unsealed
from ..messages import Feedback
from .demapper import SoftBits


@dataclass(slots=True)
class Delivery:
    """A block leaves the receiver: each one once, in order."""

    block: int
    kind: str
    data: bytes
    bits: int  # of `data`, how many are payload
    flagged: bool  # the receiver does not vouch for it
    mean_abs_llr: float
    symbols: int  # spent on it in its last epoch
    latency_blocks: float
    sent_at: float  # where its latency starts on the wall clock
    latency_symbols: float = 0.0
    missed_deadline: bool = False
    unsealed: Unsealed | None = None  # if its CRC was checked, and passed


class Incident(NamedTuple):
    """A step of recovery: window_extended, resync, retransmit, repair, gave_up or deadline_missed."""

    name: str
    block: int
    size: int  # the new width, the blocks concerned, or a repair's symbols


@dataclass(slots=True)
class Progress:
    """All that came of one call of `Receiver.work`."""

    feedback: list[Feedback] = field(default_factory=list)
    deliveries: list[Delivery] = field(default_factory=list)
    incidents: list[Incident] = field(default_factory=list)
    targets: int = 0  # target blocks decided, leaving out second tries in place
    windows: int = 0  # the sum of their window widths
    iterations: float = 0.0
    symbols_sent: int = 0
    symbols_wasted: int = 0  # thrown away by restarts
    symbols_heard: int = 0
    coded_bits_heard: int = 0
    flips: int = 0  # among those
    information: float = 0.0  # bits that the channel could have carried in those heard
    gaussian_information: float = 0.0  # the same for Gaussian symbols
    esn0_db_sum: float = 0.0  # over those heard
    air_symbols: float = 0.0  # by how much the air clock went on

    def count_heard(self, soft: SoftBits, rows: slice = slice(1)) -> None:
        symbols, flips = soft.symbols, soft.flips[rows]
        self.symbols_heard += symbols * len(flips)
        self.coded_bits_heard += soft.coded_bits * len(flips)
        self.flips += sum(flips)
        for quality, same in groupby(soft.qualities[rows]):
            count = symbols * len(list(same))
            self.information += count * quality.capacity
            self.gaussian_information += count * quality.gaussian_capacity
            self.esn0_db_sum += count * quality.esn0_db
