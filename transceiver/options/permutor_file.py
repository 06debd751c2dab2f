"""Reading permutors from a .npy file, or from text as NumPy, MATLAB or a spreadsheet saves it."""

import io
import re
from typing import Any

import numpy as np

from ..base.errors import UsageError, require
from ..code.config import OwnPermutors
from ..code.own_permutors import own_permutors
from ..files.paths import PathName
from ..files.reading import read_bytes
from ..files.text import decode_text, parse_number

_MAX_BYTES = 32 << 20
_LABEL = re.compile(r"[A-Za-z][\w ]*[:=]?")


def _from_npy(data: bytes) -> Any:
    try:
        return np.load(io.BytesIO(data), allow_pickle=False)
    except Exception:  # a damaged header is evaluated as Python, and may fail in any way
        raise UsageError("it is not a whole .npy array of numbers") from None


def _cells(line: str) -> list[str]:
    line = re.sub(r"""[][(){}"']""", " ", line.partition("#")[0]).strip()
    has_decimal_commas = re.search(r"\d[;\t|] *\S", line)
    return [cell for cell in re.split(r"[;|\s]+" if has_decimal_commas else r"[,;|\s]+", line) if cell]


def _from_text(text: str) -> OwnPermutors:
    """Titles and a header may stand above the numbers, and a label such as P0 before each row."""
    rows: list[list[float]] = []
    skipped = ""  # a title that may be a spoilt row
    for line, cells in enumerate(map(_cells, text.split("\n")), 1):
        if len(cells) > 4 and _LABEL.fullmatch(cells[0]):
            del cells[: 1 + (cells[1] == "=")]
        numbers = [number for cell in cells if (number := parse_number(cell)) is not None]
        if len(numbers) < len(cells):
            fault = f"line {line} has {next(c for c in cells if parse_number(c) is None)!r}, which is not a number"
            require(not rows, fault)
            skipped = f" ({fault})" if len(numbers) > 1 and not skipped else skipped
        elif numbers:
            width = len(rows[0] if rows else numbers)
            require(len(numbers) == width, f"line {line} has {len(numbers)} numbers, and those above have {width}")
            rows.append(numbers)
    try:
        require(bool(rows), "it has no row of numbers")
        return own_permutors(rows)
    except UsageError as error:
        raise UsageError(f"{error}{skipped}") from None


def read_permutors(name: PathName) -> OwnPermutors:
    data = read_bytes(name, _MAX_BYTES)
    text = None if data.startswith(b"\x93NUMPY") else decode_text(data, name, exact=False)
    try:
        return own_permutors(_from_npy(data)) if text is None else _from_text(text)
    except UsageError as error:
        raise UsageError(f"{name}: {error}") from None
