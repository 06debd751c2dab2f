"""This module draws numbers with characters: graphs of bars, and a scatter of received points."""

from collections.abc import Sequence

from rich.text import Text

# The received points are about square on a terminal.
SCATTER_ROWS = 13
SCATTER_COLUMNS = 26
_SCATTER_REACH = 1.6  # of I and Q, for symbols of unit energy
_BRAILLE_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # by row and column within a character
_EIGHTHS = " ▁▂▃▄▅▆▇█"


def bar_graph(values: Sequence[float | None], top: float, rows: int) -> list[str]:
    """Draw a bar for each value, from 0 to `top`, and return the rows from the highest down.

    A bar of 0 is one eighth high, to tell it from no value. The tallest stops an eighth short, so graphs stay apart.
    """
    steps = 8 * rows - 2
    heights = [0 if value is None else 1 + round(steps * min(max(value / (top or 1), 0), 1)) for value in values]
    return ["".join(_EIGHTHS[min(max(height - 8 * row, 0), 8)] for height in heights) for row in reversed(range(rows))]


def scatter(points: tuple[float, ...]) -> list[Text]:
    """Draw received points in Braille dots. `points` are I and Q in turn."""
    cells = [[0] * SCATTER_COLUMNS for _ in range(SCATTER_ROWS)]
    for i, q in zip(points[::2], points[1::2], strict=False):
        if max(abs(i), abs(q)) < _SCATTER_REACH:
            column, x = divmod(int((i / _SCATTER_REACH + 1) * SCATTER_COLUMNS), 2)
            row, y = divmod(int((1 - q / _SCATTER_REACH) * SCATTER_ROWS * 2), 4)
            cells[min(row, SCATTER_ROWS - 1)][min(column, SCATTER_COLUMNS - 1)] |= _BRAILLE_DOTS[y][x]
    return [Text("".join(chr(0x2800 + dots) if dots else " " for dots in row), "cyan") for row in cells]
