"""This module writes rows as a run goes: as CSV if the name ends in .csv, and else as JSON lines."""

import csv
import io
import json
from collections.abc import Callable, Sequence
from typing import Any

from .paths import PathName, path_text


class RowFile:
    """This writes rows as CSV or as JSON lines.

    In CSV, a value that is itself a record becomes columns such as latency_ms_p99, and true and false are 1 and 0.

    Without `columns`, they are the first row's.
    """

    def __init__(self, name: PathName, write: Callable[[str], object], columns: Sequence[str] = ()) -> None:
        self._write = write
        self._as_csv = path_text(name).lower().endswith(".csv")
        self._columns = columns
        self._is_begun = False

    def write(self, rows: list[dict[str, Any]]) -> None:
        if not rows and self._is_begun:
            return
        is_first = not self._is_begun
        self._is_begun = True
        if not self._as_csv:
            self._write("".join([json.dumps(row, allow_nan=False) + "\n" for row in rows]))
            return
        text = io.StringIO()
        rows = [_cells(row) for row in rows]
        self._columns = self._columns or list(rows[0])
        writer = csv.DictWriter(text, self._columns, lineterminator="\n")
        if is_first:
            writer.writeheader()
        writer.writerows(rows)
        self._write(text.getvalue())


def _cells(row: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, dict):
            cells |= _cells(value, f"{prefix}{name}_")
        else:
            cells[prefix + name] = int(value) if isinstance(value, bool) else value
    return cells
