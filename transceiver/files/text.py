"""This module reads text as people save it, and makes text safe to show."""

import codecs
import contextlib
import csv
import io
import re
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..base.errors import UsageError, require
from .paths import PathName
from .reading import read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CELL_LIMIT = threading.RLock()
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf", re.IGNORECASE | re.ASCII)


def printable(text: object, limit: int = 500) -> str:
    """Return text with control characters escaped, so that a peer or a file name cannot drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text)[:limit])


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2] and len(data) > 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decode_text(data: bytes, name: PathName, *, exact: bool = True) -> str:
    """Decode text in any usual encoding, with line ends as \\n.

    Unless `exact`, letters of an unknown code page become U+FFFD.
    """
    try:
        text = data.decode(encoding_of(data), "strict" if exact else "replace")
    except UnicodeError:
        raise UsageError(f"{name} is not UTF-8 or UTF-16 text: save it as UTF-8") from None
    require("\0" not in text, f"{name} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_text(name: PathName, limit: int, *, exact: bool = True) -> str:
    return decode_text(read_bytes(name, limit), name, exact=exact)


def column_name(cell: str) -> str:
    """Return a column's name without case, spaces or punctuation: 'Es/N0 (dB)' and 'esn0_db' are one name."""
    return re.sub(r"[^a-z0-9]", "", cell.lower())


@contextlib.contextmanager
def long_cells(limit: int) -> Iterator[None]:
    """Raise the csv module's limit on a cell within this context.

    It has one limit for the whole process, so that is put back.
    """
    with _CELL_LIMIT:
        before = csv.field_size_limit(limit)
        try:
            yield
        finally:
            csv.field_size_limit(before)


class Row(NamedTuple):
    line: int
    cells: list[str]


def iter_rows(text: str, delimiter: str, name: PathName) -> Iterator[Row]:
    """Yield the rows that are neither empty nor comments, each cell trimmed."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = (Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
        yield from (row for row in rows if any(row.cells) and not row.cells[0].startswith("#"))
    except csv.Error as error:
        raise UsageError(f"{name}, line {reader.line_num}: {error}") from None


def split_rows(text: str, delimiter: str, name: PathName) -> list[Row]:
    return list(iter_rows(text, delimiter, name))


class Table(NamedTuple):
    delimiter: str
    header: list[str]  # as `column_name` gives them
    rows: list[Row]


def find_table(text: str, name: PathName, is_header: Callable[[list[str]], bool]) -> Table | None:
    """Find the table under the first row that `is_header` accepts, whatever its delimiter and its title."""
    found = []
    for delimiter in ";\t,|":
        top = split_rows("\n".join(text.split("\n", 50)[:50]), delimiter, name)
        for row in top:
            header = [column_name(cell) for cell in row.cells]
            if is_header(header):
                found.append((len(header), delimiter, header, row.line))
                break
    if not found:
        return None
    _, delimiter, header, line = max(found, key=lambda candidate: candidate[0])
    return Table(delimiter, header, [row for row in split_rows(text, delimiter, name) if row.line > line])


def parse_number(cell: str) -> float | None:
    """Parse a cell as a number, or return None.

    A decimal comma reads as a point, and a typographic minus as a plain one.
    """
    text = cell.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None
