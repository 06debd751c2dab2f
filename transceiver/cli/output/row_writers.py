"""This module writes the files that grow as a link runs: --stats, --timeline and --record."""

import contextlib
import dataclasses
from collections.abc import AsyncIterator
from typing import Any

import trio

from ...files.row_file import RowFile
from ...link.payloads.packet_end import PacketSettings
from ...link.receiving_end import ReceivingEnd
from ...measure.packet_log import COLUMNS as PACKET_COLUMNS
from ...measure.packet_log import PacketLog
from ...measure.row_log import COLUMNS, RowWriter
from ...measure.summary import SUMMARY_FORMAT, Packets, Summary
from ..context import Context
from ..process.writers import TextWriters

_COLUMN_AFTER_AIR_TIME = "undelivered_blocks"  # columns never move, and `elapsed_air_s` came before this one


class StatsWriter:
    def __init__(self, writers: TextWriters, name: str) -> None:
        self._file = RowFile(name, writers.open(name, "w").write)

    def write(
        self, session: int, elapsed_s: float, elapsed_air_s: float | None, part: Summary, esn0_db: float | None
    ) -> None:
        """Write one interval's row. `esn0_db` is that of the symbols that came in during the interval."""
        figures = dataclasses.asdict(dataclasses.replace(part, config={}))  # or it would copy a whole SNR log
        figures["packets"] = figures["packets"] or dataclasses.asdict(Packets())
        if part.config["snr_trace"]:  # the mean of the whole log says nothing about this interval
            figures["esn0_db"] = None if esn0_db is None else round(esn0_db, 5) + 0.0
        row: dict[str, Any] = {"format": SUMMARY_FORMAT, "session": session, "elapsed_s": elapsed_s}
        for name, value in figures.items():
            if name == _COLUMN_AFTER_AIR_TIME:
                row["elapsed_air_s"] = elapsed_air_s
            if name not in ("config", "snr_log"):
                row[name] = value
        self._file.write([row])


class TimelineWriter:
    """This writes the file of --timeline. Each link that a receiver serves is a session, with a clock of its own."""

    def __init__(self, context: Context) -> None:
        name = context.arguments.timeline
        self._file = (
            None if name is None else RowFile(name, context.writers.open(name, "w").write, (*COLUMNS, "session"))
        )
        self._sessions = 0

    def new_session(self) -> RowWriter | None:
        if self._file is None:
            return None
        self._sessions += 1
        file = self._file
        session = self._sessions
        return lambda rows: file.write([row | {"session": session} for row in rows])


def packet_settings(context: Context) -> PacketSettings:
    arguments = context.arguments
    name = arguments.packet_log
    log = (
        None if name is None else PacketLog(RowFile(name, context.writers.open(name, "w").write, PACKET_COLUMNS).write)
    )
    return PacketSettings(arguments.queue, getattr(arguments, "return_rate", None), log)


@contextlib.asynccontextmanager
async def keeping_records(end: ReceivingEnd, timeline: TimelineWriter, recording: str | None) -> AsyncIterator[None]:
    """Keep the timeline and the recording of one run, if they were asked for.

    A recording is slow to open and to close, so a thread does both.
    """
    write_rows = timeline.new_session()
    if write_rows is not None:
        end.write_rows_to(write_rows)
    if recording is None:
        yield
        return
    stack = contextlib.ExitStack()

    def begin() -> None:
        from ...recordings.live.recorder import record_to  # here, as SigMF is slow to import

        end.record_with(stack.enter_context(record_to(recording, end.status)))

    try:
        await trio.to_thread.run_sync(begin)
        yield
    finally:
        with trio.CancelScope(shield=True):
            await trio.to_thread.run_sync(stack.close)
