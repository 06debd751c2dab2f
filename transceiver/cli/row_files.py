"""The files that grow by rows: --stats and --timeline."""

import dataclasses

from ..files.rows import RowFile
from ..measure.row_log import COLUMNS, RowWriter
from ..measure.summary import SUMMARY_FORMAT, Packets, Summary
from .process.streams import Outlets


class StatsWriter:
    def __init__(self, outlets: Outlets, name: str) -> None:
        self._file = RowFile(name, outlets.open(name, "w").write)

    def write(self, session: int, elapsed_s: float, elapsed_air_s: float | None, part: Summary) -> None:
        figures = dataclasses.asdict(dataclasses.replace(part, config={}))  # or it would copy a whole trace
        row = {"format": SUMMARY_FORMAT, "session": session, "elapsed_s": elapsed_s, **figures}
        del row["config"], row["snr_log"]
        row["elapsed_air_s"] = elapsed_air_s
        row["packets"] = row["packets"] or dataclasses.asdict(Packets())
        for name in ("undelivered_blocks", "behind_real_time", "packets"):  # columns are only ever added at the end
            row[name] = row.pop(name)
        if part.config["snr_trace"]:  # the mean of the whole log says nothing about this interval
            row["esn0_db"] = part.heard_esn0_db
        self._file.write([row])


class TimelineWriter:
    """--timeline. Each link that a receiver serves is a session, with a clock of its own."""

    def __init__(self, outlets: Outlets, name: str | None) -> None:
        self._file = None if name is None else RowFile(name, outlets.open(name, "w").write, (*COLUMNS, "session"))
        self._sessions = 0

    def new_session(self) -> RowWriter | None:
        self._sessions += 1
        file, session = self._file, self._sessions
        return None if file is None else lambda rows: file.write([row | {"session": session} for row in rows])
