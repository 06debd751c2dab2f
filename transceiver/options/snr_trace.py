"""Reading a measured SNR trace from CSV."""

import math
import re

from channel.config import MAX_TRACE_POINTS

from ..errors import UsageError, require
from ..files import PathName
from ..text import Row, Table, find_table, parse_number, read_text, split_rows

_MAX_BYTES = 32 << 20
_SNR_COLUMNS, _TIME_COLUMNS = ("esn0db", "esn0", "esnodb", "esno", "snrdb", "snr"), ("block", "blocks")
_ADVICE = "name the SNR column esn0_db and, if rows are not one block apart, add a column named block"


def read_snr_trace(name: PathName) -> list[tuple[float, float]]:
    """(channel time in blocks, Es/N0 in dB) for each row."""
    text = read_text(name, _MAX_BYTES, exact=False)
    table = find_table(text, name, lambda header: any(column in header for column in _SNR_COLUMNS))
    table = table or _headless(text, name)
    snr = [i for i, column in enumerate(table.header) if column in _SNR_COLUMNS]
    time = next((i for i, column in enumerate(table.header) if column in _TIME_COLUMNS), None)
    require(len(snr) == 1, f"{name} has more than one SNR column")
    require(0 < len(table.rows) <= MAX_TRACE_POINTS, f"{name} must have 1 to {MAX_TRACE_POINTS:,} rows of numbers")

    points: list[tuple[float, float]] = []
    for row in table.rows:
        where = f"{name}, line {row.line}"
        require(
            not any(row.cells[len(table.header) :]),
            f"{where} has more cells than the header: with decimal commas, separate the columns by semicolons",
        )
        if time is not None and re.fullmatch(r"[1-9]\d{0,2}[,.]\d{3}", "".join(row.cells[time : time + 1])):
            raise UsageError(f"{where}: block {row.cells[time]!r} is ambiguous: write it without a thousands separator")
        point = len(points) if time is None else _number(row, time, where), _number(row, snr[0], where)
        require(not points or point[0] > points[-1][0], f"{where}: the block numbers must increase")
        points.append(point)
    return points


def _number(row: Row, column: int, where: str) -> float:
    cell = row.cells[column] if column < len(row.cells) else ""
    value = parse_number(re.sub(r"\s*dB$", "", cell, flags=re.IGNORECASE))
    if value is None or not math.isfinite(value):
        raise UsageError(f"{where}: {cell!r} is not a number")
    return value


def _headless(text: str, name: PathName) -> Table:
    """Without a header: one column of Es/N0, or two of block and Es/N0."""
    delimiter = next((mark for mark in ";\t" if mark in text), ",")
    rows = split_rows(text, delimiter, name)
    require(bool(rows), f"{name} is empty")
    width = len(rows[0].cells)
    numbers = width <= 2 and all(parse_number(cell) is not None for cell in rows[0].cells)
    require(numbers, f"{name} has no Es/N0 column: {_ADVICE}")
    require(
        delimiter != "," or width == 1 or not all(row.cells[-1].isdigit() for row in rows),
        f"{name} could be two columns, or one with decimal commas: {_ADVICE}",
    )
    return Table(delimiter, ["block", "esn0db"][-width:], rows)
