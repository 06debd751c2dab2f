"""Finding the table in a log: its delimiter, its header under any title, and its rows."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ...base.errors import UsageError, require
from ...files.paths import PathName
from ...files.text import Row, column_name, parse_number, split_rows
from .cells import is_reading_or_gap
from .columns import plain_snr_columns

SPACES = " "
_LINES_SEARCHED = 200
_COMMENT_MARK = re.compile(r"^[ \t]*(#+|%|//)[ \t]*")
_UNIT = re.compile(r"[(\[]?(db|dbm|s|ms|us|ns|sec|min)[)\]]?", re.IGNORECASE)
# Between spaces, a cell takes in a unit after it: "SNR (dB)" or "3 dB".
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?:\s+(?:\([^)]*\)|\[[^]]*]|(?:dBm?|[AP]M)(?!\S)))?')
_DATE, _CLOCK = re.compile(r"\d+[-/.]\d+[-/.]\d+"), re.compile(r"\d+:\d+.*")


class LogTable(NamedTuple):
    delimiter: str
    header: list[str]  # as written
    rows: list[Row]

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]


def _rows(lines: list[str], delimiter: str, name: PathName, header: list[str]) -> list[Row]:
    if delimiter != SPACES:
        return split_rows("\n".join(lines), delimiter, name)
    rows, has_date = [], "date" in map(column_name, header)
    for number, line in enumerate(lines, 1):
        cells: list[str] = []
        for cell in _SPACED_CELL.findall(line):
            if cells and not has_date and _DATE.fullmatch(cells[-1]) and _CLOCK.fullmatch(cell):
                cells[-1] += f" {cell}"
            else:
                cells.append(cell.strip('"'))
        if cells and not cells[0].startswith("#"):
            rows.append(Row(number, cells))
    return rows


def _under(lines: list[str], at: int, delimiter: str, name: PathName) -> LogTable:
    """With line `at` as the header. A row of units below it joins it, and a header that comes again is skipped."""
    first = _rows([_COMMENT_MARK.sub("", lines[at])], delimiter, name, [])
    header = first[0].cells if first else []
    rows = [row for row in _rows([""] * (at + 1) + lines[at + 1 :], delimiter, name, header) if row.cells != header]
    if rows and any(map(_UNIT.fullmatch, units := rows[0].cells)) and all(parse_number(u) is None for u in units):
        header = [
            f"{cell} ({unit})" if _UNIT.fullmatch(unit) else cell
            for cell, unit in zip(header, units + [""] * len(header), strict=False)
        ]
        del rows[0]
    return LogTable(delimiter, header, rows)


def _fits(table: LogTable, snr: list[int]) -> bool:
    """A title or a comment may mention an SNR too, but the rows below it do not line up with it."""
    if not snr or not table.rows:
        return bool(plain_snr_columns(table.header)) and table.delimiter != SPACES
    cells = table.rows[0].cells
    if len(table.header) == 1 and not plain_snr_columns(table.header) and "," in cells[0]:
        return False
    if table.delimiter == SPACES and len(cells) < len(table.header):
        return False
    return any(is_reading_or_gap(cells[i]) if i < len(cells) else is_reading_or_gap(cells[0]) for i in snr)


def find_log_table(text: str, name: PathName, snr_columns: Callable[[list[str]], list[int]]) -> LogTable | None:
    lines, found = text.split("\n"), []
    for at, line in enumerate(lines[:_LINES_SEARCHED]):
        for delimiter in (*";\t,|", SPACES) if re.search(r"[^\W\d]", line) else ():
            first = _rows([_COMMENT_MARK.sub("", line)], delimiter, name, [])
            if first and (snr := snr_columns(first[0].cells)):
                table = _under(lines[: at + _LINES_SEARCHED], at, delimiter, name)
                fits = _fits(table, snr)
                if fits or (delimiter != SPACES and plain_snr_columns(table.header)):
                    found.append(
                        ((fits, delimiter != SPACES and len(table.header) > 1, len(table.header)), at, delimiter)
                    )
    if not found:
        return None
    _, at, delimiter = max(found, key=lambda candidate: candidate[0])
    return _under(lines, at, delimiter, name)


def headless_table(text: str, name: PathName, *, timed: bool) -> LogTable:
    """Without a header: one column of Es/N0, or two of block and Es/N0."""
    lines, advice = text.split("\n"), "add a header, such as time_s,esn0_db or block,esn0_db"
    data = "".join(line for line in lines if not line.startswith("#"))
    delimiter = next((mark for mark in ";\t," if mark in data), SPACES)
    rows = _rows(lines, delimiter, name, [])
    require(bool(rows), f"{name} is empty")
    first = rows[0].cells
    if (
        len(first) > 2
        or not all(map(is_reading_or_gap, first[-1:]))
        or (len(first) == 2 and parse_number(first[0]) is None)
    ):
        raise UsageError(
            f"{name} has no SNR column among {', '.join(first[:30])}: use --trace-columns TIME,SNR, or {advice}"
        )
    require(
        delimiter != "," or len(first) == 1 or not all(row.cells[-1].isdigit() for row in rows),
        f"{name} could be two columns, or one with decimal commas: {advice}",
    )
    require(len(first) == 1 or not timed, f"the first column of {name} could be blocks or seconds: {advice}")
    return LogTable(delimiter, ["block", "esn0_db"][-len(first) :], rows)
