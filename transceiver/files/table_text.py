"""This module lays out a table as text."""

import math
from collections.abc import Iterable, Sequence

from .text import printable

_GAP = "  "
_INDENT = "    "


def table_text(header: Sequence[str], rows: Iterable[Sequence[object]], width: float = math.inf) -> str:
    """Empty columns are left out. If it is too wide, each row is a paragraph, so that its figures stay together."""
    cells = [list(header), *([printable(cell) for cell in row] for row in rows)]
    columns = [column for column in zip(*cells, strict=True) if any(column[1:])]
    aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    lines = [_GAP.join(line) for line in zip(*aligned, strict=True)]
    if not lines or len(lines[0]) <= width:
        return "\n".join(lines)
    names, *filled = zip(*columns, strict=True)
    return "\n".join(_paragraph(names, row, width) for row in filled)


def _paragraph(names: Sequence[str], row: Sequence[str], width: float) -> str:
    lines = [row[0]]
    for name, cell in zip(names[1:], row[1:], strict=True):
        if not cell:
            continue
        # A list of options explains itself, and may be broken between them.
        for item in cell.split() if name == "options" else [f"{name} {cell}"]:
            if len(lines[-1]) + len(_GAP) + len(item) > width:
                lines.append(_INDENT + item)
            else:
                lines[-1] += _GAP + item
    return "\n".join(lines)
