"""This module reads another tool's error rates, from AFF3CT's result text or from a CSV."""

import csv
import math
import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from ...base.errors import UsageError, require
from ...files.paths import PathName
from ...files.text import Row, column_name, parse_number, read_text

MAX_REFERENCE_BYTES = 1 << 20
MAX_REFERENCE_CURVES = 20
MAX_REFERENCE_ROWS = 10_000
_DELIMITERS = ";\t,| "
_PARTS_OF_ONE = {"%": 100, "\N{PER MILLE SIGN}": 1000}
# As `column_name` gives them.
_COLUMNS = {
    "ebn0": ("ebn0", "ebn0db", "ebno", "ebnodb"),
    "esn0": ("esn0", "esn0db", "esno", "esnodb"),
    "ber": ("ber", "biterrorrate"),
    "bler": ("bler", "blockerrorrate"),
    "fer": ("fer", "frameerrorrate"),
    "label": ("label", "name", "curve", "code"),
}
_RATES = ("ber", "bler", "fer")
_OUR_EXPORT = re.compile(r"^#\s+\*\* Decoder revision = |^#\s+\*\* Vertical iterations = ", re.MULTILINE)
_TOTALS = ("total", "totals", "sum")


class ReferenceCurve(NamedTuple):
    name: str
    file: str
    columns: dict[str, list[float]]  # those of ebn0, esn0, ber, bler and fer that it has; NaN where a cell is empty
    frame_is_one_block: bool = True  # as in other tools, and unlike in our own export


class _Table(NamedTuple):
    titles: list[str]  # of the columns, as they were written
    rows: list[Row]
    is_aff3cts: bool = False


def _places(header: list[str]) -> dict[str, list[int]]:
    found = {meaning: [i for i, cell in enumerate(header) if cell in names] for meaning, names in _COLUMNS.items()}
    return {meaning: places for meaning, places in found.items() if places}


def _is_header(header: list[str]) -> bool:
    places = _places(header)
    return bool(places.keys() & {"ebn0", "esn0"} and places.keys() & _RATES)


def _cells(line: str, delimiter: str) -> list[str]:
    """Cut one line into cells. With spaces as the delimiter, a unit in brackets stays with the title before it."""
    if delimiter == " ":
        return re.findall(r"\S+(?: +[(\[][^)\]]*[)\]])?", line)
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _find_table(text: str, name: PathName) -> _Table:
    """Find the first header, which may be a comment as in AFF3CT's text, and return it with the rows under it."""
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        is_comment = line.lstrip().startswith("#")
        choices = [(_cells(line.lstrip().lstrip("#"), delimiter), delimiter) for delimiter in _DELIMITERS]
        headers = [(titles, delimiter) for titles, delimiter in choices if _is_header(list(map(column_name, titles)))]
        if headers:
            titles, delimiter = max(headers, key=lambda header: (header[1] != " ", len(header[0])))
            rows = [Row(at, _cells(each, delimiter)) for at, each in enumerate(lines[number:], number + 1)]
            is_aff3cts = is_comment and delimiter == "|"
            table = _Table(titles, [row for row in rows if _is_data(row, titles, is_aff3cts=is_aff3cts)], is_aff3cts)
            is_only_a_remark = is_comment and not (table.rows and _has_snr(table.rows[0], titles))
            if not is_only_a_remark:
                return table
        elif is_comment and {"ep", "ber"} <= set(map(column_name, line.split("|"))):
            raise UsageError(f"{name} is of a binary symmetric or an erasure channel: it has no SNR to be drawn at")
    raise UsageError(f"{name} is not AFF3CT's text, nor a table with a column Eb/N0 and one of BER, BLER or FER")


def _has_snr(row: Row, titles: list[str]) -> bool:
    places = _places(list(map(column_name, titles)))
    (place, *_) = places.get("ebn0") or places["esn0"]
    return place < len(row.cells) and parse_number(row.cells[place]) is not None


def _is_data(row: Row, titles: list[str], *, is_aff3cts: bool) -> bool:
    """Return whether a row is data. One that starts with # is a comment, unless that begins a label such as "#1"."""
    if not any(row.cells) or (is_aff3cts and len(row.cells) < 2):
        return False
    if not row.cells[0].startswith("#"):
        return True
    starts_with_a_label = column_name(titles[0]) in _COLUMNS["label"]
    return starts_with_a_label and bool(re.match(r"#\d", row.cells[0])) and _has_snr(row, titles)


def _cell(row: Row, place: int) -> str:
    """Return a cell. Any run of blanks is one space, so that labels that look alike are one curve."""
    return unicodedata.normalize("NFC", " ".join(row.cells[place].split())) if place < len(row.cells) else ""


def _number(row: Row, place: int, meaning: str, title: str, name: PathName) -> float:
    cell = _cell(row, place)
    if meaning in _RATES and cell.lower() in ("", "nan", "-"):
        return math.nan
    value = parse_number(cell)
    if value is None or not math.isfinite(value):
        raise UsageError(f"{name}, line {row.line}: {meaning} is {cell!r}, which is not a number")
    if meaning in _RATES:
        value /= next((parts for sign, parts in _PARTS_OF_ONE.items() if sign in title), 1)
        require(0 <= value <= 1, f"{name}, line {row.line}: a {meaning} of {cell} is not from 0 to 1")
    return value


def _labels(table: _Table, places: list[int], name: PathName) -> list[str]:
    """Return each row's label: all its cells in the label columns that differ from row to row, or else in the first."""
    used = [place for place in places if any(_cell(row, place) for row in table.rows)]
    used = [place for place in used if len({_cell(row, place) for row in table.rows}) > 1] or used[:1]
    labels = []
    for row in table.rows:
        where = f"{name}, line {row.line}"
        for place in used:
            require(bool(_cell(row, place)), f"{where} has no {table.titles[place]!r}: give every row its curve's")
        label = ", ".join(_cell(row, place) for place in used)
        require(
            "\N{REPLACEMENT CHARACTER}" not in label, f"{where}: the label is not UTF-8 text: save the file as UTF-8"
        )
        require(label.lower() not in _TOTALS, f"{where} is a row of totals: delete it")
        labels.append(label)
    return labels


def _require_one_curve(table: _Table, rows: list[Row], snrs: list[float], name: PathName) -> None:
    """Refuse the rows of one label if they are really of several curves, which a line would join in a zigzag."""
    header = list(map(column_name, table.titles))
    known = {place for places in _places(header).values() for place in places}
    repeated = next((row for i, row in enumerate(rows) if snrs[i] in snrs[:i]), None)
    for place in () if table.is_aff3cts else sorted(set(range(len(header))) - known):
        groups = Counter(_cell(row, place) for row in rows)
        is_of_names = all(cell and parse_number(cell) is None for cell in groups)
        tells_apart = len({(_cell(row, place), snr) for row, snr in zip(rows, snrs, strict=True)}) == len(rows)
        has_groups = len(groups) > 1 and (min(groups.values()) > 1 or len(set(snrs)) == 1)
        if has_groups and (tells_apart if repeated else is_of_names):
            advice = 'name that column "label", to have a curve for each'
            raise UsageError(f"{name} has several curves, told apart by its column {table.titles[place]!r}: {advice}")
    if repeated is not None:
        advice = 'keep one of them, or tell the curves apart in a column "label"'
        raise UsageError(f"{name}, line {repeated.line} has the SNR of an earlier row of its curve: {advice}")


def read_reference(name: PathName) -> list[ReferenceCurve]:
    """Read another tool's curves. A CSV may hold several curves, told apart by a column such as `label`."""
    text = read_text(name, MAX_REFERENCE_BYTES, exact=False)
    try:
        table = _find_table(text, name)
    except csv.Error as error:
        raise UsageError(f"{name}: {error}") from None
    require(
        0 < len(table.rows) <= MAX_REFERENCE_ROWS,
        f"{name} has no rows under its header, or over {MAX_REFERENCE_ROWS:,}",
    )
    places = _places(list(map(column_name, table.titles)))
    labels = _labels(table, places.pop("label", []), name)
    for meaning, same in places.items():
        require(len(same) == 1, f"{name} has {len(same)} columns for {meaning}")
    title = re.search(r"^title=(.+)", text, re.MULTILINE)
    usual_name = title[1].strip() if title else Path(name).stem

    rows_of: dict[str, list[Row]] = {}
    for label, row in zip(labels, table.rows, strict=True):
        require(not any(row.cells[len(table.titles) :]), f"{name}, line {row.line} has more cells than the header")
        rows_of.setdefault(label or usual_name, []).append(row)
    require(len(rows_of) <= MAX_REFERENCE_CURVES, f"{name} has {len(rows_of)} curves, and {MAX_REFERENCE_CURVES} fit")
    curves = []
    for label, rows in rows_of.items():
        columns = {
            meaning: [_number(row, place, meaning, table.titles[place], name) for row in rows]
            for meaning, (place,) in places.items()
        }
        _require_one_curve(table, rows, columns.get("ebn0") or columns["esn0"], name)
        curves.append(ReferenceCurve(label, str(name), columns, frame_is_one_block=not _OUR_EXPORT.search(text)))
    return curves
