"""This module reads back what --stats wrote, as CSV or as JSON lines."""

import json
import math
from typing import Any

from ...base.errors import UsageError, require
from ...files.paths import PathName
from ...files.text import Table, column_name, find_table, parse_number
from ...measure.summary import SUMMARY_FORMAT

_DRAWN = (
    "format",
    "session",
    "elapsed",
    "latency",
    "esn0",
    "heard",
    "correctrate",
    "capacity",
    "gaussian",
    "resyncs",
    "retransmissions",
    "repairs",
    "blockerrors",
)

Interval = dict[str, float]  # by `column_name`; NaN where a figure is unknown


def interval_of(record: dict[str, Any], prefix: str = "") -> Interval:
    """Flatten one row of --stats."""
    figures: Interval = {}
    for name, value in record.items():
        if isinstance(value, dict) and not prefix:
            figures |= interval_of(value, name)
        else:
            figures[column_name(prefix + name)] = (
                value if type(value) in (int, float) and abs(value) < 1e300 else math.nan
            )
    return figures


def _json_lines(text: str, name: PathName) -> list[Interval]:
    lines = text.split("\n")
    intervals = []
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                intervals.append(interval_of(json.loads(line)))
        except (ValueError, AttributeError, RecursionError):
            require(number == len(lines) > 1, f"{name}, line {number} is not a JSON object")  # the last may be torn
    return intervals


def _figure(cell: str, where: str) -> float:
    value = parse_number(cell) if cell else math.nan
    if value is None:
        raise UsageError(f"{where}: {cell!r} is not a number")
    return value if abs(value) < 1e300 else math.nan


def _table_rows(table: Table, name: PathName, *, is_ended: bool) -> list[Interval]:
    rows = [row for row in table.rows if "elapseds" not in map(column_name, row.cells)]
    if rows and len(rows[-1].cells) < len(table.header) and not is_ended:  # torn
        rows.pop()
    known = {i: column for i, column in enumerate(table.header) if column.startswith(_DRAWN)}
    return [
        {known[i]: _figure(cell, f"{name}, line {row.line}") for i, cell in enumerate(row.cells) if i in known}
        for row in rows
    ]


def read_run_stats(text: str, name: PathName) -> list[Interval] | None:
    """Read a run's intervals, or return None if this is some other kind of file."""
    if text.lstrip().startswith("{"):
        intervals = _json_lines(text, name)
    else:
        table = find_table(text, name, lambda header: "elapseds" in header)
        if table is None:
            return None
        intervals = _table_rows(table, name, is_ended=text.endswith("\n"))
    require(bool(intervals), f"{name} has no rows")
    for interval in intervals:
        require(interval.get("elapseds", math.nan) >= 0, f"{name} is not from --stats: a row has no elapsed_s")
        require(interval.get("format") == SUMMARY_FORMAT, f"{name} is not in stats format {SUMMARY_FORMAT}")
    return intervals
