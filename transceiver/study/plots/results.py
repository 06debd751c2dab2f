"""This module draws a results file as any kind of figure."""

from collections.abc import Sequence

from ...base.errors import require
from ..formats.reference_curves import ReferenceCurve
from ..plot_kinds import DIAGNOSTICS
from ..statistics.point_result import PointResult
from ..statistics.reports import plotted_points, rows_of
from .canvas import Canvas
from .curves import plot_curves
from .diagnostics import plot_blocks, plot_bursts, plot_model

_DIAGNOSTIC_PLOTS = {"bursts": plot_bursts, "blocks": plot_blocks, "model": plot_model}


def plot_points(
    results: list[PointResult],
    canvas: Canvas,
    kind: str,
    *,
    axis: str | None = None,
    labels: Sequence[str] = (),
    references: Sequence[ReferenceCurve] = (),
) -> Canvas:
    if kind in DIAGNOSTICS:
        require(not (labels or references), f"labels and references are for curves, and not for the kind {kind}")
        return _DIAGNOSTIC_PLOTS[kind](results, canvas)
    points = plotted_points(rows_of(results, {}))
    return plot_curves(points, canvas, kind, axis=axis, labels=labels, references=references)
