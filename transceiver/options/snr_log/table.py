"""This module finds the table in a log: its delimiter, its header under any title, and its rows."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ...base.errors import UsageError, require
from ...files.paths import PathName
from ...files.text import Row, column_name, parse_number, split_rows
from .cells import is_reading_or_gap
from .columns import plain_snr_columns
from .units import UNIT

SPACES = " "
_LINES_SEARCHED = 200
_COMMENT_MARK = re.compile(r"^[ \t]*(#+|%|//)[ \t]*")
_UNIT = re.compile(rf"[(\[]?(db|dbm|{UNIT})[)\]]?", re.IGNORECASE)
# Between spaces, a cell takes in a unit after it: "SNR (dB)" or "3 dB".
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?:\s+(?:\([^)]*\)|\[[^]]*]|(?:dBm?|[AP]M)(?!\S)))?')
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+")
_CLOCK = re.compile(r"\d+:\d+.*")


class LogTable(NamedTuple):
    delimiter: str
    header: list[str]  # as written
    rows: list[Row]
    has_header: bool = True  # if not, the columns are named by their numbers

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]


def _rows(lines: list[str], delimiter: str, name: PathName, header: list[str]) -> list[Row]:
    if delimiter != SPACES:
        return split_rows("\n".join(lines), delimiter, name)
    rows = []
    has_date = "date" in map(column_name, header)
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
    """Return the table with line `at` as the header.

    A row of units below it joins it, and a header that comes again is skipped.
    """
    first = _rows([_COMMENT_MARK.sub("", lines[at])], delimiter, name, [])
    header = first[0].cells if first else []
    rows = [row for row in _rows([""] * (at + 1) + lines[at + 1 :], delimiter, name, header) if row.cells != header]
    units = rows[0].cells if rows else []
    if any(map(_UNIT.fullmatch, units)) and all(parse_number(unit) is None for unit in units):
        header = [
            f"{cell} ({unit})" if _UNIT.fullmatch(unit) else cell
            for cell, unit in zip(header, units + [""] * len(header), strict=False)
        ]
        del rows[0]
    return LogTable(delimiter, header, rows)


def _fits(table: LogTable, snr: list[int]) -> bool:
    """Return whether the rows line up with the header.

    A title or a comment may mention an SNR too, but the rows below it do not line up with it.
    """
    if not snr or not table.rows:
        return bool(plain_snr_columns(table.header)) and table.delimiter != SPACES
    cells = table.rows[0].cells
    if len(table.header) == 1 and not plain_snr_columns(table.header) and "," in cells[0]:
        return False
    if table.delimiter == SPACES and len(cells) < len(table.header):
        return False
    return any(is_reading_or_gap(cells[i]) if i < len(cells) else is_reading_or_gap(cells[0]) for i in snr)


class _Candidate(NamedTuple):
    """A candidate is a line that may be the header."""

    at: int
    delimiter: str
    fits: bool
    columns: int

    @property
    def merit(self) -> tuple[bool, bool, int]:
        is_delimited = self.delimiter != SPACES and self.columns > 1
        return self.fits, is_delimited, self.columns


def find_log_table(text: str, name: PathName, snr_columns: Callable[[list[str]], list[int]]) -> LogTable | None:
    lines = text.split("\n")
    candidates = []
    for at, line in enumerate(lines[:_LINES_SEARCHED]):
        has_letters = re.search(r"[^\W\d]", line)
        if not has_letters:
            continue
        for delimiter in (*";\t,|", SPACES):
            first = _rows([_COMMENT_MARK.sub("", line)], delimiter, name, [])
            snr = snr_columns(first[0].cells) if first else []
            if not snr:
                continue
            table = _under(lines[: at + _LINES_SEARCHED], at, delimiter, name)
            fits = _fits(table, snr)
            if fits or (delimiter != SPACES and plain_snr_columns(table.header)):
                candidates.append(_Candidate(at, delimiter, fits, len(table.header)))
    if not candidates:
        return None
    best = max(candidates, key=lambda candidate: candidate.merit)
    return _under(lines, best.at, best.delimiter, name)


def _numbered(delimiter: str, rows: list[Row]) -> LogTable:
    width = max(len(row.cells) for row in rows[:_LINES_SEARCHED])
    return LogTable(delimiter, [f"column {number}" for number in range(1, width + 1)], rows, has_header=False)


def table_with_numbers_in(text: str, name: PathName, column: int) -> LogTable:
    """Find the table that has numbers in this column, whatever its header says. `column` counts from 0."""
    lines = text.split("\n")

    def readings(delimiter: str) -> list[Row]:
        rows = _rows(lines[:_LINES_SEARCHED], delimiter, name, [])
        return [row for row in rows if column < len(row.cells) and is_reading_or_gap(row.cells[column])]

    def fit(delimiter: str) -> tuple[int, bool]:
        return sum(bool(row.cells[column]) for row in readings(delimiter)), delimiter in text

    delimiter = max((*";\t|,", SPACES), key=fit)
    require(fit(delimiter)[0] > 0, f"{name} has no numbers in column {column + 1}: choose another with --trace-columns")
    found = readings(delimiter)
    width = Counter(len(row.cells) for row in found).most_common(1)[0][0]
    first = next(row.line for row in found if len(row.cells) >= width and any(map(str.isdigit, "".join(row.cells))))
    for at in reversed(range(first - 1)[-3:]):
        table = _under(lines, at, delimiter, name)
        is_header = len(table.header) > column and not all(map(_UNIT.fullmatch, filter(None, table.header)))
        if is_header and table.rows and table.rows[0].line == first:
            return table
    return _numbered(delimiter, _rows([""] * (first - 1) + lines[first - 1 :], delimiter, name, []))


def headless_table(text: str, name: PathName) -> LogTable:
    """Read a log without a header: one column of Es/N0, or two of a time and Es/N0."""
    lines = text.split("\n")
    advice = "choose by name or by number with --trace-columns TIME,SNR"
    data = "".join(line for line in lines if not line.startswith("#"))
    delimiter = next((mark for mark in ";\t," if mark in data), SPACES)
    rows = _rows(lines, delimiter, name, [])
    require(bool(rows), f"{name} is empty")
    first = rows[0].cells
    if len(first) > 2 or not is_reading_or_gap(first[-1]) or (len(first) == 2 and not re.search(r"\d", first[0])):
        raise UsageError(f"{name} has no SNR column among {', '.join(first[:30])}: {advice}")
    could_be_decimals = len(first) == 2 and all(re.fullmatch(r"-?\d{1,3},\d+", ",".join(row.cells)) for row in rows)
    require(
        delimiter != "," or not could_be_decimals,
        f"{name} could be two columns, or one with decimal commas: give --trace-columns 1,2, or add the header snr",
    )
    return _numbered(delimiter, rows)._replace(header=["column 1", "column 2"][: len(first)])
