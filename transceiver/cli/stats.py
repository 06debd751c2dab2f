"""--stats: a row of figures an interval, as JSON lines or CSV."""

import csv
import dataclasses
import json
from typing import Any

from ..measure.summary import SUMMARY_FORMAT, Summary
from .process.streams import Outlets


class StatsWriter:
    def __init__(self, outlets: Outlets, name: str) -> None:
        self._file, self._as_csv, self._has_header = outlets.open(name, "w"), name.lower().endswith(".csv"), False

    def write(self, session: int, elapsed_s: float, elapsed_air_s: float | None, part: Summary) -> None:
        figures = dataclasses.asdict(dataclasses.replace(part, config={}))  # or it would copy a whole trace
        row = {"format": SUMMARY_FORMAT, "session": session, "elapsed_s": elapsed_s, **figures}
        del row["config"]
        row["elapsed_air_s"] = elapsed_air_s
        if part.config["snr_trace"]:  # the mean of the whole log says nothing about this interval
            shift = None if part.heard_esn0_db is None else part.heard_esn0_db - row["esn0_db"]
            for name in ("esn0_db", "ebn0_db"):
                row[name] = None if shift is None or row[name] is None else round(row[name] + shift, 5)
        if self._as_csv:
            self._write_csv(row)
        else:
            self._file.write(json.dumps(row, allow_nan=False) + "\n")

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
