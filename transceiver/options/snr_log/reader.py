"""From an SNR log to the points of a trace."""

import math
import re
from functools import partial
from itertools import groupby, pairwise

from channel.config import MAX_TRACE_POINTS

from ...base.errors import UsageError, require
from ...base.log import log
from ...files.paths import PathName
from ...files.text import Row, column_name, parse_number, read_text
from ..parsers import Seconds
from . import columns
from .cells import decibels
from .table import LogTable, find_log_table, headless_table
from .times import TimeError, read_times

_MAX_BYTES = 32 << 20
_AGREEMENT = 0.01  # of a log's length: two time columns this close tell the same story

Points = list[tuple[float | Seconds, float]]


def read_snr_log(name: PathName, chosen: tuple[str, str] | None = None, *, timed: bool = False) -> Points:
    """(time, Es/N0 in dB). With `timed`, a time column gives seconds; otherwise times are in blocks."""
    text = read_text(name, _MAX_BYTES, exact=False)
    find_snr = columns.snr_columns if chosen is None else partial(columns.named, name=chosen[1])
    table = find_log_table(text, name, find_snr)
    if table is None and chosen is not None:
        table = find_log_table(text, name, columns.snr_columns)
        raise UsageError(
            f"{name} has no column {chosen[1]!r} of numbers" + (f", only {', '.join(table.header)}" if table else "")
        )
    table = table or headless_table(text, name, timed=timed)
    require(0 < len(table.rows) <= MAX_TRACE_POINTS, f"{name} must have 1 to {MAX_TRACE_POINTS:,} rows of numbers")
    snr = _only(table, find_snr(table.header), name, "SNR")

    header = table.header
    times, blocks = columns.time_columns(header), [i for i, cell in enumerate(header) if columns.is_block_column(cell)]
    if chosen is not None:
        picked = columns.named(header, chosen[0]) if chosen[0] else []
        require(bool(picked) or not chosen[0], f"{name} has no column {chosen[0]!r}, only {', '.join(header)}")
        times, blocks = [i for i in picked if i not in blocks], [i for i in picked if i in blocks]
    if times and timed:
        seconds, table = _seconds(table, times, name)
        return _in_time_order(seconds, _levels(table, snr, name))
    if blocks:
        return list(zip(_block_numbers(table, blocks[0], name), _levels(table, snr, name), strict=True))
    if times:
        advice = "give --symbol-rate to follow its times; without it, rows are one block apart"
        log.warning("times_not_used", file=str(name), column=header[times[0]], advice=advice)
    elif timed and len(header) > 1 and chosen is None:
        advice = "rows are one block apart; name a time column with --trace-columns TIME,SNR"
        log.warning("no_time_column", file=str(name), columns=", ".join(header), advice=advice)
    table = _with_blank_lines(table, text) if len(header) == 1 else table
    return [(float(block), db) for block, db in enumerate(_levels(table, snr, name))]


def _only(table: LogTable, candidates: list[int], name: PathName, what: str) -> int:
    names = ", ".join(table.header[i] for i in candidates)
    require(
        len(candidates) == 1, f"{name} has more than one {what} column ({names}): choose with --trace-columns TIME,SNR"
    )
    return candidates[0]


def _with_blank_lines(table: LogTable, text: str) -> LogTable:
    """In a single column a blank line is a blank cell, unless the whole file is double-spaced."""
    lines, rows = text.split("\n"), table.rows
    if len(rows) > 2 and all(later.line - earlier.line == 2 for earlier, later in pairwise(rows)):
        return table
    blank = [Row(n, [""]) for n in range(rows[0].line, rows[-1].line) if not lines[n - 1].strip(' \t";,')]
    require(len(rows) + len(blank) <= MAX_TRACE_POINTS, f"a log may have at most {MAX_TRACE_POINTS:,} rows")
    return table._replace(rows=sorted(rows + blank))


def _levels(table: LogTable, column: int, name: PathName) -> list[float]:
    """Where there is no reading the last one holds, or at the start the first."""
    cells, readings = table.cells(column), []
    may_be_decimal_commas = table.delimiter == "," and not any("." in cell for cell in cells)
    for row, cell in zip(table.rows, cells, strict=True):
        require(
            not (may_be_decimal_commas and any(row.cells[len(table.header) :])),
            f"{name}, line {row.line} has more cells than the header: with decimal commas, separate by semicolons",
        )
        try:
            readings.append(decibels(cell))
        except ValueError as error:
            raise UsageError(f"{name}, line {row.line}: {error}") from None
    gaps = [row.line for row, reading in zip(table.rows, readings, strict=True) if reading is None]
    require(len(gaps) < len(readings), f"{name} has no reading in its column {table.header[column]}")
    if gaps:
        log.warning("gaps_in_snr_log", file=str(name), gaps=len(gaps), first_line=gaps[0], note="the last value holds")
    level = next(reading for reading in readings if reading is not None)
    return [level := level if reading is None else reading for reading in readings]


def _block_numbers(table: LogTable, column: int, name: PathName) -> list[float]:
    blocks: list[float] = []
    for row, cell in zip(table.rows, table.cells(column), strict=True):
        where, block = f"{name}, line {row.line}", parse_number(cell)
        if re.fullmatch(r"[1-9]\d{0,2}[,.]\d{3}", cell):
            raise UsageError(f"{where}: block {cell!r} is ambiguous: write it without a thousands separator")
        if block is None or not math.isfinite(block):
            raise UsageError(f"{where}: {cell!r} is not a number")
        require(not blocks or block > blocks[-1], f"{where}: the block numbers must increase")
        blocks.append(block)
    return blocks


def _seconds(table: LogTable, candidates: list[int], name: PathName) -> tuple[list[float], LogTable]:
    """Each row's time, and the table without the rows that have none."""
    rows = [row for row in table.rows if any(row.cells[i].strip("-") for i in candidates if i < len(row.cells))]
    require(bool(rows), f"{name} has no times in its column {table.header[candidates[0]]}")
    if len(rows) < len(table.rows):
        log.warning("rows_without_a_time_skipped", file=str(name), rows=len(table.rows) - len(rows))
    table, readings, errors = table._replace(rows=rows), {}, []
    dates = [table.cells(i) for i, cell in enumerate(table.header) if column_name(cell) == "date"]
    for column in candidates:
        cells = table.cells(column)
        if dates and re.match(r"\d\d?:", cells[0]):
            cells = [f"{day} {clock}" for day, clock in zip(dates[0], cells, strict=True)]
        try:
            readings[column] = read_times(table.header[column], cells)
        except TimeError as error:
            errors.append(f"{name}, line {rows[error.row].line}, column {table.header[column]}: {error}")
    if not readings:
        raise UsageError(f"{errors[-1]} (--trace-columns TIME,SNR chooses another)")
    first = next(iter(readings.values()))
    tolerance = _AGREEMENT * max(first)
    if any(abs(a - b) > tolerance for other in readings.values() for a, b in zip(first, other, strict=True)):
        _only(table, list(readings), name, "time")
    require(len(first) == 1 or max(first) > 0, f"all the rows of {name} have the same time: were they rounded?")
    return first, table


def _in_time_order(seconds: list[float], levels: list[float]) -> Points:
    """Rows with one time stamp share its tick, which is the log's shortest step and at most a second."""
    rows = list(zip(seconds, levels, strict=True))[:: -1 if seconds[0] > seconds[-1] else 1]
    groups = [(time, [db for _, db in same]) for time, same in groupby(rows, lambda row: row[0])]
    tick = min([1.0, *(later[0] - earlier[0] for earlier, later in pairwise(groups))])
    points: Points = [
        (Seconds(time + tick * i / len(dbs)), db) for time, dbs in groups[:-1] for i, db in enumerate(dbs)
    ]
    return [*points, (Seconds(groups[-1][0]), groups[-1][1][-1])]
