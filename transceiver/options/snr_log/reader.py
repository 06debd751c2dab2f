"""From an SNR log to the points of a trace."""

import math
import os
import re
from functools import partial
from itertools import groupby, pairwise

from channel.config import MAX_TRACE_POINTS

from ...base.errors import UsageError, require
from ...base.log import log
from ...files.paths import PathName
from ...files.text import Row, column_name, parse_number, printable, read_text
from ..parsers import BLOCKS, OUTAGE, Points, Seconds, SnrLog
from . import columns
from .cells import OUTAGE_DB, decibels
from .checks import GAP_STEPS, check_steps, duration, forward_in_time, usual_step
from .stamps import TimeError
from .table import LogTable, find_log_table, headless_table, table_with_numbers_in
from .times import Times, is_absolute, read_times

_MAX_BYTES = 32 << 20
_AGREEMENT = 0.01  # of a log's length: two time columns this close tell the same story


def read_snr_log(
    name: PathName, chosen: tuple[str, str] | None = None, *, timed: bool = False, time: str | None = None,
    gaps: str | None = None,
) -> SnrLog:  # fmt: skip
    """With `timed`, a time column gives seconds; otherwise times are in blocks. The rest are the --trace options."""
    require(timed or time in (None, BLOCKS), f"--trace-time {time} needs --symbol-rate")
    text = read_text(name, _MAX_BYTES, exact=False)
    table, snr = _find_snr(text, name, chosen)
    require(0 < len(table.rows) <= MAX_TRACE_POINTS, f"{name} must have 1 to {MAX_TRACE_POINTS:,} rows of numbers")
    table, clocks, blocks = _find_times(table, snr, name, chosen, time, timed=timed)
    if clocks and timed:
        table, column, times = _seconds(table, clocks, name, time)
        levels, lines = _levels(table, snr, name, gaps), [row.line for row in table.rows]
        ordered = forward_in_time(times.seconds, lines, name)
        check_steps(ordered, lines, name, is_guess=times.is_guess)
        digits = 6 if usual_step(times.steps) > 1e-5 else 9
        points = _sharing_ticks([(round(moment - ordered[0][0], digits), levels[row]) for moment, row in ordered])
        length, step = duration(ordered[-1][0] - ordered[0][0]), duration(usual_step(times.steps))
        timing = f"times from {_called(table, column)}, in {times.form}"
        timing += f"; {len(levels):,} rows over {length}, a step of {step}"
    else:
        if clocks and not blocks:
            reason = f"{name}: rows are one block apart; --symbol-rate follows {_called(table, clocks[0])}"
            log.warning("times_not_used", reason=reason, column=table.header[clocks[0]])
        table = _with_blank_lines(table, text) if len(table.header) == 1 else table
        levels = _levels(table, snr, name, gaps)
        numbers = _block_numbers(table, blocks[0], name) if blocks else list(map(float, range(len(levels))))
        points, step = list(zip(numbers, levels, strict=True)), f"{usual_step([b - a for a, b in pairwise(numbers)]):g}"
        timing = f"times from {_called(table, blocks[0])}, in blocks" if blocks else "no times, so a row a block"
        timing += f"; {len(levels):,} rows over {numbers[-1] - numbers[0]:,.10g} blocks, a step of {step}"
    heard = [level for level in levels if level > OUTAGE_DB] or levels
    outages = f", and {len(levels) - len(heard):,} rows of outage" * (len(heard) < len(levels))
    snrs = f"SNR from {_called(table, snr)}, {min(heard):g} to {max(heard):g} dB{outages}"
    log.info("snr_log_read", reading=(reading := printable(f"{os.path.basename(name)}: {timing}; {snrs}", 900)))
    return SnrLog(points, reading)


def _called(table: LogTable, column: int) -> str:
    return repr(table.header[column][:60]) if table.has_header else table.header[column]


def _find_snr(text: str, name: PathName, chosen: tuple[str, str] | None) -> tuple[LogTable, int]:
    if chosen is not None and (number := columns.column_number(chosen[1])) is not None:
        require(number > 0, "--trace-columns counts from 1")
        return table_with_numbers_in(text, name, number - 1), number - 1
    find = columns.snr_columns if chosen is None else partial(columns.named, name=chosen[1])
    if table := find_log_table(text, name, find):
        return table, _only(table, find(table.header), name, "SNR")
    if chosen is not None:
        table = find_log_table(text, name, columns.snr_columns)
        others = f", only {', '.join(table.header)}" if table else ""
        raise UsageError(f"{name} has no column {chosen[1]!r} of numbers{others}: --trace-columns takes numbers too")
    table = headless_table(text, name)
    return table, len(table.header) - 1


def _find_times(
    table: LogTable, snr: int, name: PathName, chosen: tuple[str, str] | None, time: str | None, *, timed: bool
) -> tuple[LogTable, list[int], list[int]]:
    """The columns that may be a clock, and those that may count blocks."""
    header, others = table.header, [i for i in range(len(table.header)) if i != snr]
    blocks = [i for i in others if columns.is_block_column(header[i])]
    clocks = [i for i in columns.time_columns(header) if i in others]
    if chosen is not None:
        table, picked = _picked(table, chosen[0], name)
        clocks, blocks = [i for i in picked if i not in blocks], [i for i in picked if i in blocks]
    elif not table.has_header and others:
        is_clock = time is not None or is_absolute(table.rows[0].cells[0])
        require(
            is_clock or not timed,
            f"the first column of {name} could be blocks or seconds: give --trace-time s, or blocks",
        )
        clocks, blocks = (others, []) if is_clock else ([], others)
    elif not (clocks or blocks) and time is not None and len(others) == 1:
        clocks = others
    elif not (clocks or blocks) and others:
        reason = f"{name}: none of {', '.join(header[:30])} is a clock, so rows are one block apart"
        log.warning("no_time_column", reason=f"{reason}. Name one with --trace-columns TIME,SNR")
    if time is None:
        return table, clocks, blocks
    require(bool(clocks or blocks), f"--trace-time needs a column of times in {name}: name it with --trace-columns")
    return (table, [], blocks or clocks) if time == BLOCKS else (table, clocks or blocks, [])


def _picked(table: LogTable, wanted: str, name: PathName) -> tuple[LogTable, list[int]]:
    """DATE+TIME joins two columns into a new one."""
    if (found := columns.named(table.header, wanted)) or not wanted:
        return table, found
    parts = [columns.named(table.header, part.strip()) for part in wanted.split("+")]
    require(all(parts), f"{name} has no column {wanted!r}, only {', '.join(table.header)}: see --trace-columns")
    joined = map(" ".join, zip(*(table.cells(part[0]) for part in parts), strict=True))
    width = len(table.header)
    rows = [
        Row(row.line, [*(row.cells + [""] * width)[:width], cell]) for row, cell in zip(table.rows, joined, strict=True)
    ]
    return table._replace(header=[*table.header, wanted], rows=rows), [width]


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


def _levels(table: LogTable, column: int, name: PathName, gaps: str | None) -> list[float]:
    """Where there is no reading the last one holds, or at the start the first, unless `gaps` makes it an outage."""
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
            raise UsageError(
                f"{name}, line {row.line}: {error} (--trace-columns TIME,SNR chooses another column)"
            ) from None
    if gaps == OUTAGE:
        return [OUTAGE_DB if reading is None else reading for reading in readings]
    lacking = [
        (row.line, cell) for row, cell, reading in zip(table.rows, cells, readings, strict=True) if reading is None
    ]
    require(
        len(lacking) < len(readings),
        f"{name} has no reading in {_called(table, column)}: choose another with --trace-columns TIME,SNR",
    )
    if lacking and gaps is None:
        (line, cell), advice = lacking[0], f"if the signal was lost there, give --trace-gaps {OUTAGE}"
        reason = (
            f"{name}, line {line}: {cell!r} is no reading, so the last one holds, in {len(lacking):,} rows; {advice}"
        )
        log.warning("gaps_in_snr_log", reason=reason, gaps=len(lacking), first_line=line)
    level = next(reading for reading in readings if reading is not None)
    return [level := level if reading is None else reading for reading in readings]


def _block_numbers(table: LogTable, column: int, name: PathName) -> list[float]:
    blocks: list[float] = []
    advice = "if these are no block numbers, give --trace-time or --trace-columns"
    for row, cell in zip(table.rows, table.cells(column), strict=True):
        where, block = f"{name}, line {row.line}", parse_number(cell)
        if re.fullmatch(r"[1-9]\d{0,2}[,.]\d{3}", cell):
            raise UsageError(f"{where}: block {cell!r} is ambiguous: write it without a thousands separator; {advice}")
        if block is None or not math.isfinite(block):
            raise UsageError(f"{where}: {cell!r} is not a number; {advice}")
        require(not blocks or block > blocks[-1], f"{where}: the block numbers must increase; {advice}")
        blocks.append(block)
    if len(blocks) > 1 and (blocks[0] > GAP_STEPS * (blocks[-1] - blocks[0]) or any(block % 1 for block in blocks)):
        reason = f"{name}, line {table.rows[0].line}: times are taken as blocks, from {blocks[0]:g}; {advice}"
        log.warning("odd_block_numbers", reason=reason)
    return blocks


def _seconds(table: LogTable, candidates: list[int], name: PathName, given: str | None) -> tuple[LogTable, int, Times]:
    """The table without the rows that have no time, the column that was used, and its times."""
    rows = [row for row in table.rows if any(row.cells[i].strip("-") for i in candidates if i < len(row.cells))]
    require(bool(rows), f"{name} has no times in {_called(table, candidates[0])}: choose with --trace-columns TIME,SNR")
    if len(rows) < len(table.rows):
        log.warning("rows_without_a_time_skipped", reason=f"{name}: {len(table.rows) - len(rows):,} rows have no time")
    table, readings, errors = table._replace(rows=rows), {}, []
    dates = [i for i, cell in enumerate(table.header) if column_name(cell) == "date"]
    for column in candidates:
        cells = table.cells(column)
        if dates and re.match(r"\d\d?:", cells[0]) and (given is None or "%d" in given):
            cells = [f"{day} {clock}" for day, clock in zip(table.cells(dates[0]), cells, strict=True)]
        elif column in dates and set(candidates) - set(dates) and ":" not in cells[0]:
            continue
        try:
            readings[column] = times = read_times(table.header[column], cells, table.header, given)
            if times.disorder > max(len(rows) / 4, 1):
                raise TimeError(0, "its values go back and forth, so it is no clock")
        except TimeError as error:
            readings.pop(column, None)
            errors.append(f"{name}, line {rows[error.row].line}, {_called(table, column)}: {error}")
    if not readings:
        raise UsageError(f"{errors[-1]} (--trace-columns TIME,SNR chooses another column)")
    readings = {column: times for column, times in readings.items() if not times.disorder} or readings
    (column, first), *others = readings.items()
    length = max(first.seconds) - min(first.seconds)
    for _, other in others:
        offsets = [ours - theirs for ours, theirs in zip(first.seconds, other.seconds, strict=True)]
        if max(abs(offset - offsets[0]) for offset in offsets) > _AGREEMENT * length:
            _only(table, list(readings), name, "time")
    require(
        len(rows) == 1 or length > 0, f"all the rows of {name} have the same time: choose another with --trace-columns"
    )
    if first.doubt:
        reason = f"{name}: {_called(table, column)} is read in {first.form}, but {first.doubt}. --trace-time settles it"
        log.warning("unit_in_doubt", reason=reason)
    return table, column, first


def _sharing_ticks(rows: list[tuple[float, float]]) -> Points:
    """Rows with one time stamp share its tick, which is the log's shortest step and at most a second."""
    groups = [(time, [db for _, db in same]) for time, same in groupby(rows, lambda row: row[0])]
    tick = min([1.0, *(later[0] - earlier[0] for earlier, later in pairwise(groups))])
    points: Points = [
        (Seconds(time + tick * i / len(dbs)), db) for time, dbs in groups[:-1] for i, db in enumerate(dbs)
    ]
    return [*points, (Seconds(groups[-1][0]), groups[-1][1][-1])]
