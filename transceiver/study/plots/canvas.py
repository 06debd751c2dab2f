"""Making and saving a figure."""

import io
import textwrap
import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...base.errors import require
from ...files.paths import PathName
from ...files.text import printable
from ...files.writing import write_file

_MARKERS = "osD^PX*<>"
_LINES = ("-", "--", "-.", ":", (0, (7, 2)), (0, (3, 1, 1, 1, 1, 1)), (0, (5, 2, 5, 2, 1, 2)))
FORMATS = ("png", "svg", "pdf")
# Of a legend.
_CHARACTERS_AN_INCH = 13
_LINE_INCHES = 0.17
_KEY_CHARACTERS = 8


def look(number: int) -> dict[str, Any]:
    """Of a curve. The cycles' lengths share no factor, so 630 curves differ, and 63 in grey."""
    return {
        "color": f"C{number % 10}",
        "marker": _MARKERS[number % 9],
        "linestyle": _LINES[number % 7],
        "markersize": 4.5,
    }


def literal(text: str) -> str:
    """So that a dollar sign is not read as mathematics."""
    return printable(text).replace("$", r"\$")


def new_figure(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = Figure(figsize=(max(4.4 * columns, 7), 3.6 * rows + 1.2), layout="constrained")
    panels = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure, panels


def legend_below(figure: Figure, entries: dict[str, Artist], title: str = "") -> None:
    """In as many columns as fit. The figure grows to hold it."""
    room = int(figure.get_figwidth() * _CHARACTERS_AN_INCH)
    texts = [textwrap.fill(text, room - _KEY_CHARACTERS) for text in entries]
    columns = min(max(room // (max(map(len, texts)) + _KEY_CHARACTERS), 1), 3)
    lines = sum(text.count("\n") + 1 for text in texts) / columns
    figure.set_figheight(figure.get_figheight() + _LINE_INCHES * max(lines - 3, 0))
    figure.legend(entries.values(), texts, loc="outside lower center", ncols=columns, fontsize="small", title=title)


def save(figure: Figure, name: PathName, title: str = "") -> None:
    kind = Path(name).suffix.lower().removeprefix(".")
    require(kind in FORMATS, f"{name} must end in .png, .svg or .pdf")
    if title:
        figure.suptitle(literal(title), wrap=False)
    image = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=kind, dpi=130)
    write_file(name, image.getvalue())
