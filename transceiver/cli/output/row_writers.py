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
from ...measure.status import Status
from ...measure.summary import SUMMARY_FORMAT, Packets
from ...measure.tally import Tally
from ..context import Context

_COLUMN_AFTER_AIR_TIME = "undelivered_blocks"  # columns never move, and `elapsed_air_s` came before this one
_OF_THE_WHOLE_RUN = ("config", "snr_log", "verified_bytes")


def stats_row(session: int, tally: Tally, earlier: Tally, status: Status) -> dict[str, Any]:
    """Return the row of the interval between two running tallies."""
    counts = tally - earlier
    part = status.summary_of(counts)
    figures = dataclasses.asdict(dataclasses.replace(part, config={}))  # or it would copy a whole SNR log
    figures["packets"] = figures["packets"] or dataclasses.asdict(Packets())
    if part.config["snr_trace"]:  # the mean of the whole log says nothing about this interval
        esn0_db = counts.taken_in_esn0_db
        figures["esn0_db"] = None if esn0_db is None else round(esn0_db, 5) + 0.0
    row: dict[str, Any] = {"format": SUMMARY_FORMAT, "session": session, "elapsed_s": tally.seconds}
    for name, value in figures.items():
        if name == _COLUMN_AFTER_AIR_TIME:
            row["elapsed_air_s"] = tally.air_seconds(status.config.channel.symbol_rate)
        if name not in _OF_THE_WHOLE_RUN:
            row[name] = value
    return row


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
