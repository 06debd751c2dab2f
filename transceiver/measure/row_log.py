"""The timeline as users get it: a flat row for each event, in the order of time. docs/ specifies the format."""

import heapq
import itertools
from collections import deque
from collections.abc import Callable
from typing import Any

from ..protocol.receiver.demapper import SoftBits
from ..protocol.rows import DELIVERED, REPAIR, Deliveries, Request, Transmissions

TIMELINE_FORMAT = 1
COLUMNS = (
    "format", "event", "block", "epoch", "start", "end", "asked_at", "arrives", "esn0_db", "bits", "bit_errors",
    "flagged", "symbol_rate",
)  # fmt: skip

FlatRow = dict[str, Any]
RowWriter = Callable[[list[FlatRow]], None]


class RowLog:
    """A row waits here only until nothing can come before it, and its SNR is known."""

    def __init__(self, write: RowWriter, symbol_rate: float | None) -> None:
        self._write, self._symbol_rate = write, symbol_rate
        self._waiting: list[tuple[int, int, int, FlatRow]] = []
        self._order = itertools.count()
        self._unheard: dict[tuple[int, int, bool], deque[FlatRow]] = {}

    def transmitted(self, row: Transmissions) -> None:
        for block, start in enumerate(range(row.start, row.end, row.symbols), row.block):
            end = start + row.symbols
            flat = self._add(start, 2, row.event, block, row.epoch, start, end, arrives=end + row.flight)
            if row.event == REPAIR:
                flat["asked_at"] = row.asked_at
            self._unheard.setdefault((row.epoch, block, row.event == REPAIR), deque()).append(flat)

    def requested(self, row: Request) -> None:
        self._add(row.start, 1, *row)

    def delivered(self, row: Deliveries, bits: list[int], errors: list[int | None]) -> None:
        for block, (start, end, size, wrong) in enumerate(
            zip(row.starts, row.ends, bits, errors, strict=True), row.block
        ):
            flagged = row.contents.flagged
            self._add(end, 0, DELIVERED, block, row.epoch, start, end, bits=size, bit_errors=wrong, flagged=flagged)

    def heard(self, receptions: list[SoftBits]) -> None:
        for soft in receptions:
            for block, quality in enumerate(soft.qualities, soft.header.block):
                if rows := self._unheard.get(key := (soft.header.epoch, block, soft.header.offset > 0)):
                    rows.popleft()["esn0_db"] = round(quality.esn0_db, 3) + 0.0
                    if not rows:
                        del self._unheard[key]

    def write_until(self, now: int) -> None:
        waiting, rows = self._waiting, []
        while waiting and waiting[0][0] < now >= waiting[0][-1].get("arrives", 0):
            rows.append(heapq.heappop(waiting)[-1])
        if rows:
            self._write(rows)

    def close(self, now: int) -> None:
        rows, self._waiting = [row for *_, row in sorted(self._waiting)], []
        for row in rows:
            if row.get("arrives", 0) > now:  # whether it has reached us yet is a matter of luck
                row.pop("esn0_db", None)
        self._write(rows)

    def _add(
        self, time: int, rank: int, event: str, block: int, epoch: int, start: int, end: int, **more: Any
    ) -> FlatRow:
        row = {"format": TIMELINE_FORMAT, "event": event, "block": block, "epoch": epoch, "start": start, "end": end}
        row |= more | ({"symbol_rate": self._symbol_rate} if self._symbol_rate else {})
        heapq.heappush(self._waiting, (time, rank, next(self._order), row))
        return row
