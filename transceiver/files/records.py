"""This module reads back a file of rows, as CSV or as JSON lines, however it was saved."""

import io
import json
import math
from collections.abc import Iterator
from typing import Any

from ..base.errors import UsageError, require
from .paths import PathName
from .text import column_name, find_table, iter_rows, parse_number

_HEAD = 10_000  # characters, among which the header must be


def has_columns(text: str, name: PathName, columns: set[str]) -> bool:
    start = text.lstrip()[:_HEAD]
    if start.startswith("{"):
        first_line = start.partition("\n")[0]
        return all(f'"{column}"' in first_line for column in columns)
    return find_table(text[:_HEAD], name, lambda header: columns <= set(header)) is not None


def records_of(text: str, name: PathName, columns: set[str]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each row's line number and its cells by `column_name`.

    A torn last row is left out. `columns` identify the header.
    """
    if text.lstrip().startswith("{"):
        for number, line in enumerate(io.StringIO(text), 1):
            try:
                if line.strip():
                    yield number, {column_name(key): value for key, value in json.loads(line).items()}
            except (ValueError, AttributeError, RecursionError):
                require(not line.endswith("\n"), f"{name}, line {number} is not a JSON object")
        return
    table = find_table(text[:_HEAD], name, lambda header: columns <= set(header))
    if table is None:
        return
    is_below_header = False
    last_line = text.count("\n") + 1
    for row in iter_rows(text, table.delimiter, name):
        if columns <= set(map(str.lower, row.cells)):
            is_below_header = True
        elif is_below_header and (row.line < last_line or len(row.cells) >= len(table.header)):
            yield row.line, dict(zip(table.header, row.cells, strict=False))


def figure_in(record: dict[str, Any], key: str, where: str) -> float:
    """Return a record's number under this key, or NaN if it is not there."""
    value = record.get(column_name(key))
    if isinstance(value, str):
        value = {"": math.nan, "nan": math.nan, "true": 1, "false": 0}.get(value.lower(), parse_number(value))
        if value is None:
            raise UsageError(f"{where}: {key} is not a number")
    return float(value) if isinstance(value, int | float) and abs(value) < 1e18 else math.nan
