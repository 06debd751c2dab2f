"""--stats: a row of figures an interval, as JSON lines or CSV."""

import contextlib
import csv
import dataclasses
import json
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from ..errors import LinkError, UsageError
from ..files import STANDARD_STREAM, reason
from ..measure.summary import SUMMARY_FORMAT, Summary


class StatsWriter:
    def __init__(self, file: TextIO, *, as_csv: bool) -> None:
        self._file, self._as_csv, self._has_header = file, as_csv, False

    def write(self, session: int, elapsed_s: float, elapsed_air_s: float | None, part: Summary) -> None:
        figures = dataclasses.asdict(dataclasses.replace(part, config={}))  # or it would copy a whole trace
        row = {"format": SUMMARY_FORMAT, "session": session, "elapsed_s": elapsed_s, **figures}
        del row["config"]
        row["elapsed_air_s"] = elapsed_air_s
        if part.config["snr_trace"]:  # the mean of the whole log says nothing about this interval
            shift = None if part.heard_esn0_db is None else part.heard_esn0_db - row["esn0_db"]
            for name in ("esn0_db", "ebn0_db"):
                row[name] = None if shift is None or row[name] is None else round(row[name] + shift, 5)
        try:
            if self._as_csv:
                self._write_csv(row)
            else:
                print(json.dumps(row, allow_nan=False), file=self._file)
            self._file.flush()
        except OSError as error:
            raise LinkError(f"cannot write the stats: {reason(error)}") from None

    def _write_csv(self, row: dict[str, Any]) -> None:
        cells: dict[str, Any] = {}
        for name, value in row.items():
            cells |= (
                {f"{name}_{figure}": x for figure, x in value.items()} if isinstance(value, dict) else {name: value}
            )
        writer = csv.DictWriter(self._file, list(cells), lineterminator="\n")
        if not self._has_header:
            writer.writeheader()
            self._has_header = True
        writer.writerow(cells)


@contextlib.contextmanager
def open_stats(name: str | None) -> Iterator[StatsWriter | None]:
    if name is None or name == STANDARD_STREAM:
        yield StatsWriter(sys.stdout, as_csv=False) if name else None
        return
    try:
        file = open(name, "w", encoding="utf-8")  # noqa: SIM115
    except OSError as error:
        raise UsageError(f"cannot write {name}: {reason(error)}") from None
    try:
        yield StatsWriter(file, as_csv=name.lower().endswith(".csv"))
    finally:
        with contextlib.suppress(OSError):  # `write` has reported it
            file.close()
