"""This module writes the timeline as users get it: a flat row for each event, in the order of time. docs/timeline.md
specifies the format.
"""

import heapq
import itertools
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from ..protocol.messages import Header
from ..protocol.rows import DELIVERED, REPAIR, Deliveries, Request, Transmissions
from .channel_log import ChannelConditions

TIMELINE_FORMAT = 1
COLUMNS = (
    "format",
    "event",
    "block",
    "epoch",
    "start",
    "end",
    "asked_at",
    "arrives",
    "esn0_db",
    "bits",
    "bit_errors",
    "flagged",
    "symbol_rate",
)

FlatRow = dict[str, Any]
RowWriter = Callable[[list[FlatRow]], None]

# Of the events at one time, causes come first: a delivery, then a request, then what is sent.
_DELIVERY_RANK, _REQUEST_RANK, _TRANSMISSION_RANK = range(3)


class _Waiting(NamedTuple):
    """This is a row that has yet to be written. Such rows sort in the order of the file."""

    time: int
    rank: int
    serial: int
    row: FlatRow

    def has_arrived_at(self, now: int) -> bool:
        return bool(self.row.get("arrives", 0) <= now)

    def is_complete_at(self, now: int) -> bool:
        """Return whether nothing can come before the row any more, and its SNR is known."""
        return self.time < now and self.has_arrived_at(now)


class _Sending(NamedTuple):
    epoch: int
    block: int
    is_repair: bool


class RowLog:
    """This flattens and writes the timeline. It owns the rows that are not complete yet."""

    def __init__(self, write: RowWriter, symbol_rate: float | None) -> None:
        self._write = write
        self._symbol_rate = symbol_rate
        self._waiting: list[_Waiting] = []  # a heap
        self._serials = itertools.count()
        self._lacking_snr: dict[_Sending, deque[FlatRow]] = {}  # these lack their SNR

    def transmitted(self, sent: Transmissions) -> None:
        is_repair = sent.event == REPAIR
        for block, start in enumerate(range(sent.start, sent.end, sent.symbols), sent.block):
            end = start + sent.symbols
            row = _flat_row(sent.event, block, sent.epoch, start, end)
            row["arrives"] = end + sent.flight
            self._add(start, _TRANSMISSION_RANK, row)
            if is_repair:
                row["asked_at"] = sent.asked_at
            self._lacking_snr.setdefault(_Sending(sent.epoch, block, is_repair), deque()).append(row)

    def requested(self, request: Request) -> None:
        row = _flat_row(request.event, request.block, request.epoch, request.start, request.end)
        self._add(request.start, _REQUEST_RANK, row)

    def delivered(self, deliveries: Deliveries, bits: list[int], errors: list[int | None]) -> None:
        for i, end in enumerate(deliveries.ends):
            row = _flat_row(DELIVERED, deliveries.block + i, deliveries.epoch, deliveries.starts[i], end)
            row |= {"bits": bits[i], "bit_errors": errors[i], "flagged": deliveries.contents.flagged}
            self._add(end, _DELIVERY_RANK, row)

    def note_conditions(self, header: Header, conditions: list[ChannelConditions]) -> None:
        for block, met in enumerate(conditions, header.block):
            sending = _Sending(header.epoch, block, header.offset > 0)
            rows = self._lacking_snr.get(sending)
            if rows:
                rows.popleft()["esn0_db"] = round(met.esn0_db, 3) + 0.0
                if not rows:
                    del self._lacking_snr[sending]

    def write_until(self, now: int) -> None:
        rows = []
        while self._waiting and self._waiting[0].is_complete_at(now):
            rows.append(heapq.heappop(self._waiting).row)
        if rows:
            self._write(rows)

    def close(self, now: int) -> None:
        rest = sorted(self._waiting)
        self._waiting = []
        for waiting in rest:
            if not waiting.has_arrived_at(now):  # whether it has reached us yet is a matter of luck
                waiting.row.pop("esn0_db", None)
        self._write([waiting.row for waiting in rest])

    def _add(self, time: int, rank: int, row: FlatRow) -> None:
        if self._symbol_rate:
            row["symbol_rate"] = self._symbol_rate
        heapq.heappush(self._waiting, _Waiting(time, rank, next(self._serials), row))


def _flat_row(event: str, block: int, epoch: int, start: int, end: int) -> FlatRow:
    return {"format": TIMELINE_FORMAT, "event": event, "block": block, "epoch": epoch, "start": start, "end": end}
