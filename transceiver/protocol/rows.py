"""This module defines the rows of the timeline: what happened, and when. Times are in symbols.

Consecutive blocks share a record, and a single block is a record of one.
"""

from typing import NamedTuple

from ..decoder.sliding import Decision

FIRST = "first"
REPAIR = "repair"
DELIVERED = "delivered"
REPAIR_REQUEST = "repair_request"
RESYNC = "resync"
RETRANSMIT = "retransmit"
REQUESTS = (REPAIR_REQUEST, RESYNC, RETRANSMIT)


class Transmissions(NamedTuple):
    """These transmissions are on the air back to back, with times as the transmitter sees them."""

    event: str
    block: int
    epoch: int
    blocks: int
    start: int
    symbols: int  # in each
    flight: int  # from the end of each to its arrival
    asked_at: int | None = None  # of a repair: when its request was sent

    @property
    def end(self) -> int:
        return self.start + self.blocks * self.symbols


class Request(NamedTuple):
    """A request flies from the receiver to the transmitter. A restart has the block and the epoch that it begins."""

    event: str
    block: int
    epoch: int
    start: int
    end: int


class DeliveredBlocks(NamedTuple):
    """These are blocks as the receiver hands them over."""

    decisions: list[Decision]
    kind: str
    bits: int  # of each block, how many can be payload
    flagged: bool = False  # the receiver does not vouch for them
    missed_deadline: bool = False
    late: bool = False  # the deadline had passed, so they are lost whatever they hold


class Deliveries(NamedTuple):
    """Blocks leave the receiver: each one once, in order. From its start to its end is a block's latency."""

    block: int
    epoch: int
    starts: list[int]
    ends: list[int]
    contents: DeliveredBlocks


Row = Transmissions | Request | Deliveries
