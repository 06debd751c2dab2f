"""Plots for scripts and notebooks."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.errors import require
from ..base.scalars import quoted, word
from ..files.paths import PathName
from .frame_trace import FrameTrace
from .outcome import outcomes_of
from .plot_kinds import DIAGNOSTICS, PLOT_KINDS
from .point_rows import plotted_points
from .reference_curves import read_reference
from .results import read_batches

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _listed(value: Any, one: Any) -> list[Any]:
    if value is None:
        return []
    require(isinstance(value, one | Iterable), f"{quoted(value)} is not a list")
    return [value] if isinstance(value, one) else list(value)


def plot(
    source: Iterable[Mapping[str, Any]] | PathName | FrameTrace,
    *,
    kind: str = "ber",
    ax: "Axes | Sequence[Axes] | None" = None,
    labels: str | Iterable[str] | None = None,
    references: PathName | Iterable[PathName] | None = None,
) -> Any:
    """Draw a sweep or a trace. Returns the matplotlib axes: one, or a list if the plot has several panels.

    source      the rows of `sweep` or `read_results`, or a DataFrame of them; a results file's path; or a `trace`
    kind        ber, bler, fer, rate, latency, iterations, goodput or air-latency; rates, for the three error rates on
                one axis; errors or all, for several panels; from a path, also bursts, blocks or model
    ax          axes to draw on, one for each panel; by default, a new pyplot figure
    labels      the curves' names, in the legend's order, with the references last
    references  files with another tool's curves: AFF3CT's text, or a CSV with Eb/N0 and error-rate columns
    """
    from .plots import canvas, curves, diagnostics, results  # first, as this names the extra if it is missing

    # isort: split
    from matplotlib.axes import Axes

    require(kind in PLOT_KINDS, f"kind must be one of {', '.join(PLOT_KINDS)}, not {quoted(kind)}")
    axes = [] if ax is None else list(np.array(ax, object).flat)
    require(all(isinstance(each, Axes) for each in axes), "ax must be matplotlib axes, or a list of them")
    drawn = canvas.Canvas(axes=axes, new_figure=_new_pyplot_figure)
    names = [word(label) for label in _listed(labels, str)]
    others = [curve for name in _listed(references, str | os.PathLike) for curve in read_reference(name)]

    if isinstance(source, FrameTrace):
        require(not (names or others), "labels and references are for curves, and not for a trace")
        diagnostics.plot_trace(source, drawn)
    elif isinstance(source, str | os.PathLike):
        outcomes = outcomes_of(read_batches([os.fsdecode(source)]))
        results.plot_outcomes(outcomes, drawn, kind, labels=names, references=others)
    else:
        require(kind not in DIAGNOSTICS, f"rows lack the frames that the kind {kind} needs: give the results file")
        to_dict = getattr(source, "to_dict", None)
        points = plotted_points(to_dict("records") if to_dict else _listed(source, Mapping))
        require(bool(points), "there are no rows to plot")
        curves.plot_curves(points, drawn, kind, labels=names, references=others)
    return drawn.panels[0] if len(drawn.panels) == 1 else drawn.panels


def _new_pyplot_figure(**settings: Any) -> Any:
    """So that a notebook shows it."""
    from matplotlib import pyplot

    return pyplot.figure(**settings)
