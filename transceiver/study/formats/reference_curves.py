"""This module reads another tool's error rates, from AFF3CT's result text or from a CSV."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from ...base.errors import UsageError, require
from ...files.paths import PathName
from ...files.text import Row, column_name, find_table, parse_number, read_text, split_rows

MAX_REFERENCE_BYTES = 1 << 20
MAX_REFERENCE_CURVES = 20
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
_TOTALS = ("total", "totals", "sum")


class ReferenceCurve(NamedTuple):
    name: str
    file: str
    columns: dict[str, list[float]]  # those of ebn0, esn0, ber, bler and fer that it has; NaN where a cell is empty


def _places(header: list[str]) -> dict[str, list[int]]:
    found = {meaning: [i for i, cell in enumerate(header) if cell in names] for meaning, names in _COLUMNS.items()}
    return {meaning: places for meaning, places in found.items() if places}


def _is_header(header: list[str]) -> bool:
    places = _places(header)
    return bool(places.keys() & {"ebn0", "esn0"} and places.keys() & _RATES)


def _aff3ct_table(text: str, name: PathName) -> tuple[list[str], list[Row]] | None:
    """Find the table in AFF3CT's text, whose header is a comment with bars between the columns."""
    for number, line in enumerate(text.split("\n"), 1):
        header = [column_name(cell) for cell in line.split("|")]
        if line.lstrip().startswith("#") and _is_header(header):
            return header, [row for row in split_rows(text, "|", name) if row.line > number and len(row.cells) > 1]
    return None


def _number(row: Row, place: int, meaning: str, name: PathName) -> float:
    cell = row.cells[place] if place < len(row.cells) else ""
    if meaning in _RATES and cell.lower() in ("", "nan", "-"):
        return math.nan
    value = parse_number(cell)
    if value is None or not math.isfinite(value):
        raise UsageError(f"{name}, line {row.line}: {meaning} is {cell!r}, which is not a number")
    require(
        meaning not in _RATES or 0 <= value <= 1, f"{name}, line {row.line}: a {meaning} of {cell} is not from 0 to 1"
    )
    return value


def _label(row: Row, place: int | None) -> str:
    """Return a row's label. Any run of blanks is one space, so that labels that look alike are one curve."""
    if place is None or place >= len(row.cells):
        return ""
    return " ".join(row.cells[place].split())


def read_reference(name: PathName) -> list[ReferenceCurve]:
    """Read another tool's curves. A CSV may hold several curves, told apart by a column such as `label`."""
    text = read_text(name, MAX_REFERENCE_BYTES, exact=False)
    found = _aff3ct_table(text, name)
    if found is None:
        table = find_table(text, name, _is_header)
        if table is None:
            raise UsageError(
                f"{name} is not AFF3CT's text, nor a table with a column Eb/N0 and one of BER, BLER or FER"
            )
        found = table.header, table.rows
    header, rows = found
    places = _places(header)
    label_place = places.pop("label", [None])[0]
    for meaning, same in places.items():
        require(len(same) == 1, f"{name} has {len(same)} columns for {meaning}")
    title = re.search(r"^title=(.+)", text, re.MULTILINE)
    usual_name = title[1].strip() if title else Path(name).stem

    curves: dict[str, ReferenceCurve] = {}
    for row in rows:
        require(not any(row.cells[len(header) :]), f"{name}, line {row.line} has more cells than the header")
        label = _label(row, label_place) or usual_name
        require(label.lower() not in _TOTALS, f"{name}, line {row.line} is a row of totals: delete it")
        curve = curves.setdefault(label, ReferenceCurve(label, str(name), {meaning: [] for meaning in places}))
        for meaning, (place,) in places.items():
            curve.columns[meaning].append(_number(row, place, meaning, name))
    require(bool(curves), f"{name} has no rows under its header")
    require(len(curves) <= MAX_REFERENCE_CURVES, f"{name} has {len(curves)} curves, and {MAX_REFERENCE_CURVES} fit")
    return list(curves.values())
