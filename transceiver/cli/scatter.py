"""Received points, drawn in Braille dots."""

from rich.text import Text

ROWS, COLUMNS = 13, 26  # about square on a terminal
_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # by row and column within a character
_REACH = 1.6  # of I and Q, for symbols of unit energy


def scatter(points: tuple[float, ...]) -> list[Text]:
    """`points` are I and Q in turn."""
    cells = [[0] * COLUMNS for _ in range(ROWS)]
    for i, q in zip(points[::2], points[1::2], strict=False):
        if max(abs(i), abs(q)) < _REACH:
            column, x = divmod(int((i / _REACH + 1) * COLUMNS), 2)
            row, y = divmod(int((1 - q / _REACH) * ROWS * 2), 4)
            cells[min(row, ROWS - 1)][min(column, COLUMNS - 1)] |= _DOTS[y][x]
    return [Text("".join(chr(0x2800 + dots) if dots else " " for dots in row), "cyan") for row in cells]
