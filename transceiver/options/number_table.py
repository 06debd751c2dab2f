"""This module reads rows of numbers from .npy, JSON, or text as NumPy, pandas, MATLAB, AFF3CT or a spreadsheet saves
it.
"""

import contextlib
import io
import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..base.errors import UsageError, require
from ..files.paths import PathName
from ..files.text import Table, decode_text, find_table, parse_number

MAX_TABLE_BYTES = 32 << 20
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|[A-Z]{3,6}[!?])")
_LABEL = re.compile(r"[^\W\d][\w ]*[:=]?")
_BRACKET_OR_QUOTE = re.compile(r"""[][(){}"']""")


class Labels(NamedTuple):
    """This recognizes the labels of a table's rows, such as P0, P1 and P2."""

    words: str  # a pattern for what stands before the number; its first letter is the usual one
    count: int  # type: ignore[assignment]

    @property
    def letter(self) -> str:
        return self.words[0].upper()

    @property
    def pattern(self) -> re.Pattern[str]:
        return re.compile(rf"(?<![^\W\d_])(?:{self.words})[ _^({{\[]*(\d)(?!\d)", re.IGNORECASE)

    def in_order(self, rows: Any, labels: list[int]) -> tuple[Any, str]:
        """Sort the rows by their labels, if each has one. Also return which order that was, in words."""
        if len(labels) != self.count:
            return rows, "in the file's order"
        from_zero = list(range(self.count))
        from_one = list(range(1, self.count + 1))
        require(
            sorted(labels) in (from_zero, from_one),
            f"its labels must be {self.letter}0 to {self.letter}{self.count - 1}, and have {labels}",
        )
        return np.asarray(rows)[np.argsort(labels)], "by their labels"

    def numbers_in(self, texts: Iterable[object]) -> list[int]:
        return [int(number) for text in texts for number in self.pattern.findall(str(text))]


class NumberTable(NamedTuple):
    values: Any
    labels: list[int]  # the number in the label of each row, if they have labels


class _Line(NamedTuple):
    number: int
    values: list[float]


def _from_numpy(data: bytes) -> NumberTable:
    try:
        return NumberTable(np.load(io.BytesIO(data), allow_pickle=False), [])
    except Exception:  # a damaged header is evaluated as Python, and may fail in any way
        raise UsageError("it is not a whole .npy array of numbers") from None


def _from_json(value: Any, names: Labels) -> NumberTable:
    """Read a table from JSON: lists, or any of the ways in which pandas lays out a table."""
    if isinstance(value, dict) and "data" in value:
        table = _from_json(value["data"], names)
        return table._replace(labels=table.labels or names.numbers_in([value.get("columns"), value.get("index")]))
    if isinstance(value, dict):
        value = {key: item for key, item in value.items() if isinstance(item, list | dict)}
        if len(value) == 1:
            return _from_json(next(iter(value.values())), names)
    labels = names.numbers_in(value) if isinstance(value, dict) else []
    rows = list(value.values()) if isinstance(value, dict) else value
    if rows and all(isinstance(row, dict) for row in rows):
        keys = [key for key in rows[0] if key != "index"]
        keys = [key for key in keys if names.numbers_in([key])] or keys
        keys = sorted(keys, key=int) if all(map(str.isdecimal, keys)) else keys
        labels = labels or names.numbers_in(keys)
        rows = [[row.get(key) for key in keys] for row in rows]
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        rows = np.array(rows, float)  # numbers may have been saved as text
    return NumberTable(rows, labels)


def _cells(line: str, names: Labels) -> list[str]:
    without_comment = line.partition("#")[0]
    with_plain_labels = names.pattern.sub(names.letter + r"\1", without_comment)
    line = _BRACKET_OR_QUOTE.sub(" ", with_plain_labels).strip()
    has_decimal_commas = re.search(r"\d[;\t|] *\S", line)
    return [cell for cell in re.split(r"[;|\s]+" if has_decimal_commas else r"[,;|\s]+", line) if cell]


def _from_text(text: str, names: Labels) -> tuple[NumberTable, str]:
    """Read a table from plain text.

    Titles and a header may stand above the numbers, and a label such as P0 before or above each row.

    Also returns the fault of a title that may be a spoilt row.
    """
    rows: list[_Line] = []
    header: list[int] = []
    labels: list[int] = []  # of rows
    skipped = ""
    for number, line in enumerate(text.split("\n"), 1):
        cells = _cells(line, names)
        named = names.numbers_in([line])
        if len(cells) > names.count + 1 and _LABEL.fullmatch(cells[0]) and parse_number(cells[-1]) is not None:
            del cells[: 2 if cells[1] == "=" else 1]
        numbers = [value for value in map(parse_number, cells) if value is not None]
        if len(named) == names.count and not rows:
            header = named
        if len(named) == 1:
            labels += named
        if len(numbers) == len(cells):
            if numbers:
                rows.append(_Line(number, numbers))
        elif len(named) != 1 or len(numbers) > 1:
            word = next(cell for cell in cells if parse_number(cell) is None)
            fault = f"line {number} has {word!r}, which is not a number"
            require(not rows, fault)
            if len(numbers) > 1 and not skipped:
                skipped = f" ({fault})"
    require(bool(rows), f"it has no row of numbers{skipped}")
    return NumberTable(_as_grid(rows), labels[-names.count :] if len(labels) >= names.count else header), skipped


def _from_labelled_columns(table: Table, names: Labels) -> NumberTable:
    """Read the columns that have labels, and leave out any others."""
    columns = [i for i, cell in enumerate(table.header) if names.pattern.fullmatch(cell)]
    require(
        len(columns) == names.count,
        f"it has {len(columns)} columns with labels such as {names.letter}0, and a code needs {names.count}",
    )
    rows = []
    for row in table.rows:
        cells = [row.cells[i] if i < len(row.cells) else "" for i in columns]
        numbers = [parse_number(cell) for cell in cells]
        rows.append(numbers)
        if None in numbers:
            raise UsageError(f"line {row.line} has {cells[numbers.index(None)]!r}, which is not a number")
    return NumberTable(rows, names.numbers_in(table.header[i] for i in columns))


def _as_grid(rows: list[_Line]) -> Any:
    flat = [value for _, numbers in rows for value in numbers]
    first = rows[0].values
    opens_with_its_shape = len(flat) > 2 and len(first) < 3 and flat[0] * flat[1] == len(flat) - 2
    if opens_with_its_shape and flat[0] > 0 and flat[0] % 1 == 0:
        require(flat[0] == 3, f"as AFF3CT's .itl it holds {flat[0]:g} interleavers, and a code needs P0, P1 and P2")
        return np.reshape(flat[2:], (3, -1))
    if len(rows) > 1 and len(first) + 1 == len(rows[1].values) and counts_up(first):  # pandas's header
        rows = rows[1:]
    width = len(rows[0].values)
    for line, numbers in rows:
        require(len(numbers) == width, f"line {line} has {len(numbers)} numbers, and those above have {width}")
    return np.array([numbers for _, numbers in rows])


def counts_up(values: Any) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def numbers_in(data: bytes, name: PathName, names: Labels) -> tuple[NumberTable, str]:
    """Read a table of numbers in any of the formats. Also return the fault of a title that may be a spoilt row."""
    if data.startswith(b"\x93NUMPY"):
        return _from_numpy(data), ""
    text = decode_text(data, name, exact=False)
    error_cell = _SPREADSHEET_ERROR.search(text)
    if error_cell:  # it would pass for a comment
        line = text.count("\n", 0, error_cell.start()) + 1
        raise UsageError(f"line {line} has {error_cell[0]!r}, which is not a number")
    try:
        value = json.loads(text)
        if isinstance(value, list | dict):
            return _from_json(value, names), ""
    except (json.JSONDecodeError, RecursionError) as error:
        require(not re.search(r'\{\s*"', text), f"it is not valid JSON: {error}")

    def has_labels(header: list[str]) -> bool:
        return sum(1 for cell in header if names.pattern.fullmatch(cell)) > 1

    table = find_table(text, name, has_labels)
    if table is not None:
        return _from_labelled_columns(table, names), ""
    return _from_text(text, names)
