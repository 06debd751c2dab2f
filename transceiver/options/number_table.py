"""Reading rows of numbers from .npy, JSON, or text as NumPy, pandas, MATLAB, AFF3CT or a spreadsheet saves it."""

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


class Labels(NamedTuple):
    """Such as P0, P1 and P2."""

    words: str  # a pattern for what stands before the number; its first letter is the usual one
    count: int  # type: ignore[assignment]

    @property
    def pattern(self) -> re.Pattern[str]:
        return re.compile(rf"(?<![^\W\d_])(?:{self.words})[ _^({{\[]*(\d)(?!\d)", re.IGNORECASE)

    def in_order(self, rows: Any, labels: list[int]) -> tuple[Any, str]:
        """By their labels, if each has one. Also returns which order that was, in words."""
        if len(labels) != self.count:
            return rows, "in the file's order"
        letter, is_complete = self.words[0].upper(), sorted(labels) in (list(range(n, n + self.count)) for n in (0, 1))
        require(is_complete, f"its labels must be {letter}0 to {letter}{self.count - 1}, and have {labels}")
        return np.asarray(rows)[np.argsort(labels)], "by their labels"

    def numbers_in(self, texts: Iterable[object]) -> list[int]:
        return [int(number) for text in texts for number in self.pattern.findall(str(text))]


class NumberTable(NamedTuple):
    values: Any
    labels: list[int]  # the number in the label of each row, if they have labels


def _from_numpy(data: bytes) -> NumberTable:
    try:
        return NumberTable(np.load(io.BytesIO(data), allow_pickle=False), [])
    except Exception:  # a damaged header is evaluated as Python, and may fail in any way
        raise UsageError("it is not a whole .npy array of numbers") from None


def _from_json(value: Any, names: Labels) -> NumberTable:
    """Lists, or any of the ways in which pandas lays out a table."""
    if isinstance(value, dict) and "data" in value:
        table = _from_json(value["data"], names)
        return table._replace(labels=table.labels or names.numbers_in([value.get("columns"), value.get("index")]))
    if isinstance(value, dict):
        value = {key: item for key, item in value.items() if isinstance(item, list | dict)}
        if len(value) == 1:
            return _from_json(next(iter(value.values())), names)
    labels, rows = (names.numbers_in(value), list(value.values())) if isinstance(value, dict) else ([], value)
    if rows and all(isinstance(row, dict) for row in rows):
        keys = [key for key in rows[0] if key != "index"]
        keys = [key for key in keys if names.numbers_in([key])] or keys
        keys = sorted(keys, key=int) if all(map(str.isdecimal, keys)) else keys
        labels, rows = labels or names.numbers_in(keys), [[row.get(key) for key in keys] for row in rows]
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        rows = np.array(rows, float)  # numbers may have been saved as text
    return NumberTable(rows, labels)


def _cells(line: str, names: Labels) -> list[str]:
    line = re.sub(
        r"""[][(){}"']""", " ", names.pattern.sub(names.words[0].upper() + r"\1", line.partition("#")[0])
    ).strip()
    has_decimal_commas = re.search(r"\d[;\t|] *\S", line)
    return [cell for cell in re.split(r"[;|\s]+" if has_decimal_commas else r"[,;|\s]+", line) if cell]


def _from_text(text: str, names: Labels) -> tuple[NumberTable, str]:
    """Titles and a header may stand above the numbers, and a label such as P0 before or above each row.

    Also returns the fault of a title that may be a spoilt row.
    """
    rows: list[tuple[int, list[float]]] = []
    header: list[int] = []
    labels: list[int] = []  # of rows
    skipped = ""
    for number, line in enumerate(text.split("\n"), 1):
        cells, named = _cells(line, names), names.numbers_in([line])
        if len(cells) > names.count + 1 and _LABEL.fullmatch(cells[0]) and parse_number(cells[-1]) is not None:
            del cells[: 1 + (cells[1] == "=")]
        numbers = [value for cell in cells if (value := parse_number(cell)) is not None]
        header, labels = named if len(named) == names.count and not rows else header, labels + named * (len(named) == 1)
        if len(numbers) == len(cells):
            rows += [(number, numbers)] * bool(numbers)
        elif len(named) != 1 or len(numbers) > 1:
            fault = f"line {number} has {next(c for c in cells if parse_number(c) is None)!r}, which is not a number"
            require(not rows, fault)
            skipped = f" ({fault})" if len(numbers) > 1 and not skipped else skipped
    require(bool(rows), f"it has no row of numbers{skipped}")
    return NumberTable(_as_grid(rows), labels[-names.count :] if len(labels) >= names.count else header), skipped


def _from_labelled_columns(table: Table, names: Labels) -> NumberTable:
    """Any other columns are left out."""
    columns = [i for i, cell in enumerate(table.header) if names.pattern.fullmatch(cell)]
    require(
        len(columns) == names.count,
        f"it has {len(columns)} columns with labels such as {names.words[0].upper()}0, and a code needs {names.count}",
    )
    rows = []
    for row in table.rows:
        cells = [row.cells[i] if i < len(row.cells) else "" for i in columns]
        rows.append(numbers := list(map(parse_number, cells)))
        if None in numbers:
            raise UsageError(f"line {row.line} has {cells[numbers.index(None)]!r}, which is not a number")
    return NumberTable(rows, names.numbers_in(table.header[i] for i in columns))


def _as_grid(rows: list[tuple[int, list[float]]]) -> Any:
    flat = [value for _, numbers in rows for value in numbers]
    if len(flat) > 2 and len(rows[0][1]) < 3 and flat[0] * flat[1] == len(flat) - 2 and flat[0] % 1 == 0 < flat[0]:
        require(flat[0] == 3, f"as AFF3CT's .itl it holds {flat[0]:g} interleavers, and a code needs P0, P1 and P2")
        return np.reshape(flat[2:], (3, -1))
    if len(rows) > 1 and len(rows[0][1]) + 1 == len(rows[1][1]) and counts_up(rows[0][1]):  # pandas's header
        rows = rows[1:]
    width = len(rows[0][1])
    for line, numbers in rows:
        require(len(numbers) == width, f"line {line} has {len(numbers)} numbers, and those above have {width}")
    return np.array([numbers for _, numbers in rows])


def counts_up(values: Any) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def numbers_in(data: bytes, name: PathName, names: Labels) -> tuple[NumberTable, str]:
    """Also returns the fault of a title that may be a spoilt row."""
    if data.startswith(b"\x93NUMPY"):
        return _from_numpy(data), ""
    text = decode_text(data, name, exact=False)
    if error_cell := _SPREADSHEET_ERROR.search(text):  # it would pass for a comment
        line = text.count("\n", 0, error_cell.start()) + 1
        raise UsageError(f"line {line} has {error_cell[0]!r}, which is not a number")
    try:
        if isinstance(value := json.loads(text), list | dict):
            return _from_json(value, names), ""
    except (json.JSONDecodeError, RecursionError) as error:
        require(not re.search(r'\{\s*"', text), f"it is not valid JSON: {error}")
    if table := find_table(text, name, lambda header: sum(map(bool, map(names.pattern.fullmatch, header))) > 1):
        return _from_labelled_columns(table, names), ""
    return _from_text(text, names)
