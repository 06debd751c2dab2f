"""This module makes and saves a figure."""

import io
import textwrap
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...base.errors import require, require_within
from ...files.paths import PathName
from ...files.text import printable
from ...files.writing import write_file

_MARKERS = "osD^PX*<>"
_LINES = ("-", "--", "-.", ":", (0, (7, 2)), (0, (3, 1, 1, 1, 1, 1)), (0, (5, 2, 5, 2, 1, 2)))
FORMATS = ("png", "svg", "pdf")
PAGE_POINTS = 8  # the type of IEEE's captions
_NARROWEST_PANEL = 3.0  # inches, on a page
# Of a legend.
_CHARACTERS_AN_INCH = 13
_LINE_INCHES = 0.17
_KEY_CHARACTERS = 8


def look(number: int) -> dict[str, Any]:
    """Return the style of the n-th curve. The cycles' lengths share no factor, so 630 curves differ, and 63 in grey."""
    return {
        "color": f"C{number % 10}",
        "marker": _MARKERS[number % 9],
        "linestyle": _LINES[number % 7],
        "markersize": 4.5,
    }


def literal(text: str) -> str:
    """Escape text for matplotlib, so that a dollar sign is not read as mathematics, nor a first underscore as a wish to
    be left out.
    """
    text = printable(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def legend_names(names: Sequence[str], labels: Sequence[str]) -> list[str]:
    """Return the names for a legend, with the user's `labels` in place of the first."""
    require(len(labels) <= len(names), f"there are {len(labels)} labels, and only these curves: {'; '.join(names)}")
    chosen = [literal(name) for name in [*labels, *names[len(labels) :]]]
    require(len(set(chosen)) == len(chosen), "two curves have one name: give each its own label")
    return chosen


def legend_entries(panel: Axes) -> dict[str, Artist]:
    """Return all that has been drawn on a panel with a label, under that label."""
    handles, texts = panel.get_legend_handles_labels()
    return dict(zip(texts, handles, strict=True))


class Canvas:
    """A canvas is where a plot goes: on a figure that `new_figure` makes, or on a user's own `axes`.

    It owns the `panels`.

    A figure of a given `width`, in inches, is meant for a page as it is.
    """

    def __init__(
        self, *, width: float | None = None, axes: Sequence[Axes] = (), new_figure: Callable[..., Figure] = Figure
    ) -> None:
        if width is not None:
            require_within("width, in inches,", width, 2, 40)
        self.panels = list(axes)
        self._is_the_users = bool(axes)
        self._width = width
        self._new_figure = new_figure

    @property
    def figure(self) -> Figure:
        figure = self.panels[0].figure
        assert isinstance(figure, Figure)
        return figure

    def lay_out(self, count: int) -> list[Axes]:
        if self._is_the_users:
            require(len(self.panels) == count, f"this plot has {count} panels, and ax has {len(self.panels)}")
            return self.panels
        if self._width is None:
            columns = min(count, 3)
            rows = -(-count // columns)
            size = (max(4.4 * columns, 7), 3.6 * rows + 1.2)
        else:
            columns = min(count, 3, max(int(self._width / _NARROWEST_PANEL), 1))
            rows = -(-count // columns)
            size = (self._width, rows * min(0.75 * self._width / columns, 3.6))
        figure = self._new_figure(figsize=size, layout="constrained")
        self.panels = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
        for panel in self.panels:
            panel.grid(alpha=0.3)
        return self.panels

    def add_legend(self, entries: dict[str, Artist], note: str = "") -> None:
        """Add the legend. A figure for a page gets no note, since that belongs in the caption."""
        if self._is_the_users:
            panel = self.panels[0]
            handles, texts = panel.get_legend_handles_labels()  # with whatever the user has drawn
            entries = entries | dict(zip(texts, handles, strict=True))
            panel.legend(entries.values(), entries.keys(), fontsize="small")
        elif self._width is None:
            legend_below(self.figure, entries, note)
        else:
            legend_below(self.figure, entries, points=PAGE_POINTS)


def page_style(width: float | None) -> AbstractContextManager[None]:
    """Return a context in which to make and save a figure, with small type if it has a `width` for a page."""
    sizes: dict[Any, Any] = {"font.size": PAGE_POINTS, "lines.linewidth": 1, "axes.linewidth": 0.6}
    return rc_context({} if width is None else sizes)


def legend_below(figure: Figure, entries: dict[str, Artist], title: str = "", points: float | None = None) -> None:
    """Put the legend below the figure, in as many columns as fit. The figure grows to hold it."""
    room = int(figure.get_figwidth() * _CHARACTERS_AN_INCH)
    if points is not None:
        room += _KEY_CHARACTERS
    texts = [textwrap.fill(text, room - _KEY_CHARACTERS) for text in entries]
    columns = min(max(room // (max(map(len, texts)) + _KEY_CHARACTERS), 1), 3)
    lines = sum(text.count("\n") + 1 for text in texts) / columns
    lines_with_room = 3 if points is None else 0
    figure.set_figheight(figure.get_figheight() + _LINE_INCHES * max(lines - lines_with_room, 0))
    figure.legend(
        entries.values(),
        texts,
        loc="outside lower center",
        ncols=columns,
        fontsize=points or "small",
        title=title,
        frameon=points is None,
    )


def image_of(figure: Figure, kind: str) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=kind, dpi=130 if figure.get_figwidth() >= 7 else 300)
    return image.getvalue()


def save(figure: Figure, name: PathName, title: str = "") -> None:
    kind = Path(name).suffix.lower().removeprefix(".")
    require(kind in FORMATS, f"{name} must end in .png, .svg or .pdf")
    if title:
        figure.suptitle(literal(title), wrap=False)
    write_file(name, image_of(figure, kind))
