"""This module chooses a log's columns, as the user says or else by their names."""

from functools import partial

from ...base.errors import UsageError, require
from ...base.log import log
from ...files.paths import PathName
from ...files.text import Row
from ..parsers import BLOCKS
from . import columns
from .table import LogTable, find_log_table, headless_table, table_with_numbers_in
from .times import is_absolute


def find_snr(text: str, name: PathName, chosen: tuple[str, str] | None) -> tuple[LogTable, int]:
    number = None if chosen is None else columns.column_number(chosen[1])
    if number is not None:
        require(number > 0, "--trace-columns counts from 1")
        return table_with_numbers_in(text, name, number - 1), number - 1
    find = columns.snr_columns if chosen is None else partial(columns.named, name=chosen[1])
    table = find_log_table(text, name, find)
    if table is not None:
        return table, only_one(table, find(table.header), name, "SNR")
    if chosen is not None:
        table = find_log_table(text, name, columns.snr_columns)
        others = f", only {', '.join(table.header)}" if table else ""
        raise UsageError(f"{name} has no column {chosen[1]!r} of numbers{others}: --trace-columns takes numbers too")
    table = headless_table(text, name)
    return table, len(table.header) - 1


def find_times(
    table: LogTable, snr: int, name: PathName, chosen: tuple[str, str] | None, time: str | None, *, timed: bool
) -> tuple[LogTable, list[int], list[int]]:
    """Return the columns that may be a clock, and those that may count blocks."""
    header = table.header
    others = [i for i in range(len(header)) if i != snr]
    blocks = [i for i in others if columns.is_block_column(header[i])]
    clocks = [i for i in columns.time_columns(header) if i in others]
    if chosen is not None and chosen[0]:
        table, picked = _picked(table, chosen[0], name)
        clocks = [i for i in picked if i not in blocks]
        blocks = [i for i in picked if i in blocks]
    elif not table.has_header and len(others) == 1:
        is_clock = time is not None or is_absolute(table.rows[0].cells[0])
        require(
            is_clock or not timed,
            f"the first column of {name} could be blocks or seconds: give --trace-time s, or blocks",
        )
        clocks = others if is_clock else []
        blocks = [] if is_clock else others
    elif not (clocks or blocks) and time is not None and len(others) == 1:
        clocks = others
    elif not (clocks or blocks) and others:
        reason = f"{name}: none of {', '.join(header[:30])} is a clock, so rows are one block apart"
        log.warning("no_time_column", reason=f"{reason}. Name one with --trace-columns TIME,SNR")
    if time is None:
        return table, clocks, blocks
    require(bool(clocks or blocks), f"--trace-time needs a column of times in {name}: name it with --trace-columns")
    if time == BLOCKS:
        return table, [], blocks or clocks
    return table, clocks or blocks, []


def _picked(table: LogTable, wanted: str, name: PathName) -> tuple[LogTable, list[int]]:
    """Return the time column that the user chose. DATE+TIME joins two columns into a new one."""
    found = columns.named(table.header, wanted)
    if found:
        return table, found
    parts = [columns.named(table.header, part.strip()) for part in wanted.split("+")]
    require(all(parts), f"{name} has no column {wanted!r}, only {', '.join(table.header)}: see --trace-columns")
    joined = map(" ".join, zip(*(table.cells(part[0]) for part in parts), strict=True))
    width = len(table.header)
    rows = [
        Row(row.line, [*(row.cells + [""] * width)[:width], cell]) for row, cell in zip(table.rows, joined, strict=True)
    ]
    return table._replace(header=[*table.header, wanted], rows=rows), [width]


def only_one(table: LogTable, candidates: list[int], name: PathName, what: str) -> int:
    names = ", ".join(table.header[i] for i in candidates)
    require(
        len(candidates) == 1, f"{name} has more than one {what} column ({names}): choose with --trace-columns TIME,SNR"
    )
    return candidates[0]
