"""This module draws a results file as any kind of figure."""

from collections.abc import Sequence

from ...base.errors import require
from ..formats.reference_curves import ReferenceCurve
from ..plot_kinds import DIAGNOSTICS, LATENCY_CDF, TRADEOFF
from ..results.batch import Batch
from ..statistics.latencies import Latencies, latencies_of_points
from ..statistics.point_result import PointResult, results_by_point
from ..statistics.reports import PlottedPoint, plotted_points, rows_of
from .canvas import Canvas
from .curves import plot_curves
from .diagnostics import plot_blocks, plot_bursts, plot_model
from .latency import plot_latency_cdf, plot_tradeoff

_DIAGNOSTIC_PLOTS = {"bursts": plot_bursts, "blocks": plot_blocks, "model": plot_model}


def plot_points(
    results: list[PointResult],
    canvas: Canvas,
    kind: str | None,
    *,
    axis: str | None = None,
    labels: Sequence[str] = (),
    references: Sequence[ReferenceCurve] = (),
    usual_kind: str = "ber",
) -> Canvas:
    if kind in DIAGNOSTICS:
        require(not (labels or references), f"labels and references are for curves, and not for the kind {kind}")
        return _DIAGNOSTIC_PLOTS[kind](results, canvas)
    points = plotted_points(rows_of(results, {}))
    return plot_rows(points, canvas, kind, axis=axis, labels=labels, references=references, usual_kind=usual_kind)


def plot_rows(
    points: list[PlottedPoint],
    canvas: Canvas,
    kind: str | None,
    *,
    axis: str | None = None,
    labels: Sequence[str] = (),
    references: Sequence[ReferenceCurve] = (),
    usual_kind: str = "ber",
) -> Canvas:
    """Draw any kind that needs only the points' totals.

    With no kind, that is the `usual_kind`, or the trade-off if no point has an SNR to be drawn at.
    """
    if kind is None:
        kind = usual_kind if any(point.has_finite_snr for point in points) else TRADEOFF
    if kind not in (TRADEOFF, LATENCY_CDF):
        return plot_curves(points, canvas, kind, axis=axis, labels=labels, references=references)
    require(not (axis or references), f"the kind {kind} has no axis of SNR, and takes no references")
    if kind == TRADEOFF:
        return plot_tradeoff(points, canvas, labels)
    return plot_latency_cdf(latencies_of_points(points), canvas, labels)


def plot_latencies(batches: list[Batch], runs: list[Latencies], canvas: Canvas, labels: Sequence[str]) -> Canvas:
    """Draw the latency distributions of some results' points, and after them those of single runs."""
    points = plotted_points(rows_of(results_by_point(batches), {}))
    return plot_latency_cdf([*latencies_of_points(points), *runs], canvas, labels)
