"""This module reads an SNR log as the points that the channel follows."""

import math
import os
import re
from itertools import groupby, islice, pairwise
from typing import NamedTuple

from channel.channel_config import MAX_LOG_POINTS

from ...base.errors import UsageError, require
from ...base.log import log
from ...files.paths import PathName
from ...files.text import Row, column_name, parse_number, printable, read_text
from ..parsers import BLOCKS, OUTAGE, Points, Seconds, SnrLog
from .cells import OUTAGE_DB, decibels, decibels_of_ratio, is_reading_or_gap
from .checks import GAP_STEPS, check_steps, duration, forward_in_time, usual_step
from .column_choice import find_snr, find_times, only_one
from .columns import is_linear
from .interleaving import warn_of_interleaved_channels
from .stamps import TimeError
from .table import LogTable
from .times import Times, read_times

_MAX_BYTES = 32 << 20
_AGREEMENT = 0.01  # of a log's length: two time columns this close tell the same story


class _SnrPath(NamedTuple):
    """This is how the SNR runs over a log."""

    points: Points
    levels: list[float]  # of each row
    timing: str  # how the times were read, in words


def read_snr_log(
    name: PathName,
    chosen: tuple[str, str] | None = None,
    *,
    timed: bool = False,
    time: str | None = None,
    gaps: str | None = None,
) -> SnrLog:
    """Read an SNR log.

    With `timed`, a time column gives seconds; otherwise times are in blocks. The rest are the --trace options.
    """
    require(timed or time in (None, BLOCKS), f"--trace-time {time} needs --symbol-rate")
    text = read_text(name, _MAX_BYTES, exact=False)
    wrong_length = f"{name} must have 1 to {MAX_LOG_POINTS:,} rows of numbers"
    require(not _is_far_too_long(text), wrong_length)
    table, snr = find_snr(text, name, chosen)
    table = _without_repeated_headers(table, snr, name)
    require(0 < len(table.rows) <= MAX_LOG_POINTS, wrong_length)
    table, clocks, blocks = find_times(table, snr, name, chosen, time, timed=timed)
    if clocks and timed:
        table, column, times = _seconds(table, clocks, name, time, is_chosen=bool(chosen and chosen[0]))
        course = _in_seconds(table, column, times, _levels(table, snr, name, gaps), name)
    else:
        if clocks and not blocks:
            reason = f"{name}: rows are one block apart; --symbol-rate follows {_called(table, clocks[0])}"
            log.warning("times_not_used", reason=reason, column=table.header[clocks[0]])
        if len(table.header) == 1:
            table = _with_blank_lines(table, text)
        course = _in_blocks(table, blocks[0] if blocks else None, _levels(table, snr, name, gaps), name)

    warn_of_interleaved_channels(table, snr, course.levels, name)
    snrs = f"SNR from {_called(table, snr)}, {_range_in_words(course.levels)}"
    if is_linear(table.header[snr]):
        snrs += ", converted from the linear ratios that its name says"
    reading = printable(f"{os.path.basename(name)}: {course.timing}; {snrs}", 900)
    log.info("snr_log_read", reading=reading)
    return SnrLog(course.points, reading)


def _is_far_too_long(text: str) -> bool:
    """Return whether a log has far too many rows, before it is cut into cells, which takes many times its size.

    Titles and comments are given room.
    """
    lines_with_numbers = re.finditer(r"^[^#\n\d]*\d", text, re.MULTILINE)
    has_too_many = next(islice(lines_with_numbers, 2 * MAX_LOG_POINTS, None), None) is not None
    return has_too_many or text.count("\n") > 10 * MAX_LOG_POINTS


def _without_repeated_headers(table: LogTable, snr: int, name: PathName) -> LogTable:
    """Drop the rows that repeat the header.

    A logger that stamps every line makes each header differ from the first, in all but its names.
    """
    heading = table.header[snr]
    if not table.has_header or is_reading_or_gap(heading):
        return table
    repeats = {
        row.line
        for row, cell in zip(table.rows, table.cells(snr), strict=True)
        if cell and heading in (cell, f"{cell} (dB)")
    }
    if repeats:
        log.warning("headers_skipped", reason=f"{name}, line {min(repeats)}: the header comes again, and is skipped")
    return table._replace(rows=[row for row in table.rows if row.line not in repeats])


def _in_seconds(table: LogTable, column: int, times: Times, levels: list[float], name: PathName) -> _SnrPath:
    lines = [row.line for row in table.rows]
    ordered = forward_in_time(times.seconds, lines, name, is_shuffled=times.is_shuffled)
    check_steps(ordered, lines, name, is_guess=times.is_guess)
    start = ordered[0].seconds
    end = ordered[-1].seconds
    step = usual_step(times.steps)
    digits = 6 if step > 1e-5 else 9
    points = _spread_equal_stamps([(round(moment - start, digits), levels[row]) for moment, row in ordered])
    source = f"times from {_called(table, column)}, in {times.form}"
    extent = f"{len(levels):,} rows over {duration(end - start)}, a step of {duration(step)}"
    return _SnrPath(points, levels, f"{source}; {extent}")


def _in_blocks(table: LogTable, column: int | None, levels: list[float], name: PathName) -> _SnrPath:
    if column is None:
        numbers = [float(row) for row in range(len(levels))]
        source = "no times, so a row a block"
    else:
        numbers = _block_numbers(table, column, name)
        source = f"times from {_called(table, column)}, in blocks"
    step = usual_step([later - earlier for earlier, later in pairwise(numbers)])
    extent = f"{len(levels):,} rows over {numbers[-1] - numbers[0]:,.10g} blocks, a step of {step:g}"
    return _SnrPath(list(zip(numbers, levels, strict=True)), levels, f"{source}; {extent}")


def _range_in_words(levels: list[float]) -> str:
    with_signal = [level for level in levels if level > OUTAGE_DB] or levels
    words = f"{min(with_signal):g} to {max(with_signal):g} dB"
    if len(with_signal) < len(levels):
        words += f", and {len(levels) - len(with_signal):,} rows of outage"
    return words


def _called(table: LogTable, column: int) -> str:
    return repr(table.header[column][:60]) if table.has_header else table.header[column]


def _with_blank_lines(table: LogTable, text: str) -> LogTable:
    """Put back the blank lines of a one-column log.

    In a single column a blank line is a blank cell, unless the whole file is double-spaced.
    """
    lines = text.split("\n")
    rows = table.rows
    if len(rows) > 2 and all(later.line - earlier.line == 2 for earlier, later in pairwise(rows)):
        return table
    blank = [Row(n, [""]) for n in range(rows[0].line, rows[-1].line) if not lines[n - 1].strip(' \t";,')]
    require(len(rows) + len(blank) <= MAX_LOG_POINTS, f"a log may have at most {MAX_LOG_POINTS:,} rows")
    return table._replace(rows=sorted(rows + blank))


def _levels(table: LogTable, column: int, name: PathName, gaps: str | None) -> list[float]:
    """Return the SNR of each row.

    Where there is no reading the last one holds, or at the start the first, unless `gaps` makes it an outage.
    """
    cells = table.cells(column)
    read = decibels_of_ratio if is_linear(table.header[column]) else decibels
    readings = []
    may_be_decimal_commas = table.delimiter == "," and not any("." in cell for cell in cells)
    for row, cell in zip(table.rows, cells, strict=True):
        require(
            not (may_be_decimal_commas and any(row.cells[len(table.header) :])),
            f"{name}, line {row.line} has more cells than the header: with decimal commas, separate by semicolons",
        )
        try:
            readings.append(read(cell))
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
        line, cell = lacking[0]
        advice = f"if the signal was lost there, give --trace-gaps {OUTAGE}"
        reason = (
            f"{name}, line {line}: {cell!r} is no reading, so the last one holds, in {len(lacking):,} rows; {advice}"
        )
        log.warning("gaps_in_snr_log", reason=reason, gaps=len(lacking), first_line=line)
    level = next(reading for reading in readings if reading is not None)
    levels = []
    for reading in readings:
        if reading is not None:
            level = reading
        levels.append(level)
    return levels


def _block_numbers(table: LogTable, column: int, name: PathName) -> list[float]:
    blocks: list[float] = []
    advice = "if these are no block numbers, give --trace-time or --trace-columns"
    for row, cell in zip(table.rows, table.cells(column), strict=True):
        where = f"{name}, line {row.line}"
        block = parse_number(cell)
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


def _seconds(
    table: LogTable, candidates: list[int], name: PathName, given: str | None, *, is_chosen: bool
) -> tuple[LogTable, int, Times]:
    """Return the table without the rows that have no time, the column that was used, and its times."""
    rows = [row for row in table.rows if any(row.cells[i].strip("-") for i in candidates if i < len(row.cells))]
    require(bool(rows), f"{name} has no times in {_called(table, candidates[0])}: choose with --trace-columns TIME,SNR")
    if len(rows) < len(table.rows):
        log.warning("rows_without_a_time_skipped", reason=f"{name}: {len(table.rows) - len(rows):,} rows have no time")
    table = table._replace(rows=rows)
    readings = {}
    errors = []
    dates = [i for i, cell in enumerate(table.header) if column_name(cell) == "date"]
    for column in candidates:
        cells = table.cells(column)
        if dates and re.match(r"\d\d?:", cells[0]) and (given is None or "%d" in given):
            cells = [f"{day} {clock}" for day, clock in zip(table.cells(dates[0]), cells, strict=True)]
        elif column in dates and set(candidates) - set(dates) and ":" not in cells[0]:
            continue
        try:
            times = read_times(table.header[column], cells, table.header, given)
            if times.is_shuffled and not (is_chosen or (given and len(candidates) == 1)):
                raise TimeError(0, "its values go back and forth, so it is no clock")
            readings[column] = times
        except TimeError as error:
            errors.append(f"{name}, line {rows[error.row].line}, {_called(table, column)}: {error}")
    if not readings:
        raise UsageError(f"{errors[-1]} (--trace-columns TIME,SNR chooses another column)")
    readings = {column: times for column, times in readings.items() if not times.disorder} or readings
    (column, first), *others = readings.items()
    length = max(first.seconds) - min(first.seconds)
    for _, other in others:
        offsets = [ours - theirs for ours, theirs in zip(first.seconds, other.seconds, strict=True)]
        if max(abs(offset - offsets[0]) for offset in offsets) > _AGREEMENT * length:
            only_one(table, list(readings), name, "time")
    require(
        len(rows) == 1 or length > 0, f"all the rows of {name} have the same time: choose another with --trace-columns"
    )
    if first.doubt:
        reason = f"{name}: {_called(table, column)} is read in {first.form}, but {first.doubt}. --trace-time settles it"
        log.warning("unit_in_doubt", reason=reason)
    return table, column, first


def _spread_equal_stamps(rows: list[tuple[float, float]]) -> Points:
    """Spread the rows that share a time stamp over one tick, which is the log's shortest step and at most a second."""
    groups = [(time, [db for _, db in same]) for time, same in groupby(rows, lambda row: row[0])]
    tick = min([1.0, *(later[0] - earlier[0] for earlier, later in pairwise(groups))])
    points: Points = [
        (Seconds(time + tick * i / len(dbs)), db) for time, dbs in groups[:-1] for i, db in enumerate(dbs)
    ]
    return [*points, (Seconds(groups[-1][0]), groups[-1][1][-1])]
