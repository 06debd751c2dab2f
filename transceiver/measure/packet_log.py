"""This module writes the packet log as users get it: a flat row for each fate. docs/packets.md specifies the format."""

from collections import deque

from ..protocol.packet_fates import PacketFate
from .row_log import FlatRow, RowWriter

PACKET_LOG_FORMAT = 1
COLUMNS = ("format", "direction", "fate", "packets", "bytes", "offered_s", "ended_s")


class PacketLog:
    """The packet log owns the fates that have yet to be written.

    Any thread may add one. Without a writer, it keeps none.
    """

    def __init__(self, write: RowWriter | None = None) -> None:
        self._write = write
        self._waiting: deque[PacketFate] = deque()
        self._origin: float | None = None

    def start(self, now: float) -> None:
        """Set the origin of the log's times, unless it has been set already."""
        if self._origin is None:
            self._origin = now

    def add(self, record: PacketFate) -> None:
        if self._write is not None:
            self._waiting.append(record)

    def flush(self) -> None:
        if self._write is not None:
            self._write([self._row(self._waiting.popleft()) for _ in range(len(self._waiting))])

    def _row(self, record: PacketFate) -> FlatRow:
        origin = self._origin or 0.0
        return {
            "format": PACKET_LOG_FORMAT,
            "direction": record.direction,
            "fate": record.fate,
            "packets": record.packets,
            "bytes": record.size,
            "offered_s": round(record.offered_at - origin, 6),
            "ended_s": round(record.ended_at - origin, 6),
        }
