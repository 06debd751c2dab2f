"""This module draws a sweep's figures against SNR."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...base.errors import require
from ...base.log import log
from ..formats.reference_curves import ReferenceCurve
from ..plot_kinds import ERROR_RATES, GROUPS, ON_AIR, RATES
from ..statistics.intervals import Estimate
from ..statistics.labels import legend_labels
from ..statistics.reports import PlottedPoint
from .bounds import draw_bounds
from .canvas import Canvas, legend_entries, legend_names, look


class _Panel(NamedTuple):
    title: str
    figure: str  # its name in a row
    unit: float = 1


_PANELS = {
    RATES: _Panel("error rate", ""),
    "ber": _Panel("bit error rate", "ber"),
    "bler": _Panel("block error rate", "bler"),
    "fer": _Panel("frame error rate", "fer"),
    "rate": _Panel("effective rate, correct blocks only", "correct_rate"),
    "latency": _Panel("p99 latency (blocks)", "latency_blocks_p99"),
    "iterations": _Panel("mean iterations", "mean_iterations"),
    "goodput": _Panel("goodput (kb/s)", "goodput_bps", 1000),
    "air-latency": _Panel("p99 latency (ms on air)", "latency_air_ms_p99"),
}
_RATE_LINES: dict[str, Any] = {"ber": "-", "bler": "--", "fer": ":"}  # as the paper draws them
_NOTE = "bars: 95% intervals over frames; hollow, on the axis: no error seen"


def draw_estimates(panel: Axes, xs: list[float], estimates: list[Estimate], style: dict[str, Any]) -> None:
    """Draw error rates with their 95% intervals.

    A point with no error has no place on a log scale, so it is drawn hollow, on the axis.
    """
    x = np.array(xs)
    value, low, high = np.array(estimates).T
    seen = value > 0
    spread = np.maximum([value - low, high - value], 0)[:, seen]
    panel.errorbar(x[seen], value[seen], spread, capsize=2, elinewidth=0.7, **style)
    hollow: dict[str, Any] = style | {"linestyle": "", "fillstyle": "none", "markersize": 6, "label": "_nolegend_"}
    if not seen.all():
        panel.plot(x[~seen], 0 * x[~seen], transform=panel.get_xaxis_transform(), clip_on=False, **hollow)
    if not seen.any():
        panel.update_datalim(np.column_stack([x, high]))
    panel.update_datalim(np.column_stack([x, high]), updatey=False)
    panel.set_yscale("log")


def _curves_of(points: list[PlottedPoint]) -> dict[str, list[PlottedPoint]]:
    """Group the points into curves, by name. A point that is noiseless, or follows a log, has no place on an axis."""
    finite = [point for point in points if point.has_finite_snr]
    require(bool(finite), "no point has a finite SNR to plot against: the kinds tradeoff and latency-cdf need none")
    left_out = [point.row["point"] for point in points if not point.has_finite_snr]
    if left_out:
        log.warning("points_left_out", reason=f"{', '.join(left_out[:10])} have no finite SNR to be drawn at")
    names = legend_labels(point.identity for point in finite)
    curves: dict[str, list[PlottedPoint]] = {}
    for point in finite:
        curves.setdefault(names[point.identity], []).append(point)
    return {name: sorted(curve, key=lambda point: point.figure("esn0_db")) for name, curve in curves.items()}


def _kinds_in(kind: str, points: list[PlottedPoint]) -> tuple[str, ...]:
    on_air = any(point.figure("air_seconds") > 0 for point in points)
    require(on_air or kind not in ON_AIR, f"--kind {kind} needs a sweep with --symbol-rate")
    return GROUPS.get(kind, (kind,)) + (ON_AIR if on_air and kind == "all" else ())


def _rates_of(reference: ReferenceCurve, kind: str) -> list[float] | None:
    """Return a reference's error rates of one kind. What other tools call a frame is one codeword, as our block is."""
    stands_for_bler = kind == "bler" and reference.frame_is_one_block
    return reference.columns.get(kind) or (reference.columns.get("fer") if stands_for_bler else None)


def _draw_reference(panel: Axes, reference: ReferenceCurve, kind: str, axis: str, style: dict[str, Any]) -> None:
    # With all rates on one axis, another tool's FER is drawn once, as the block error rate that it is.
    shown = [rate for rate in (("ber", "bler") if kind == RATES else (kind,)) if _rates_of(reference, rate)]
    for number, name in enumerate(shown):
        pairs = zip(reference.columns[axis], _rates_of(reference, name) or [], strict=True)
        seen = sorted((snr, rate) for snr, rate in pairs if rate > 0)
        line: dict[str, Any] = style | {"linestyle": _RATE_LINES[name]} if kind == RATES else style
        if number:
            line = line | {"label": "_nolegend_"}
        panel.plot([snr for snr, _ in seen], [rate for _, rate in seen], **line)


def _draw_curve(panel: Axes, curve: list[PlottedPoint], kind: str, axis: str, style: dict[str, Any]) -> None:
    snrs = [point.figure(f"{axis}_db") for point in curve]
    if kind in ERROR_RATES:
        draw_estimates(panel, snrs, [point.estimate(kind) for point in curve], style)
    else:
        _, figure, unit = _PANELS[kind]
        panel.plot(snrs, [point.figure(figure) / unit for point in curve], **style)


def _lines_of(kind: str, style: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Return the figures that a panel shows of one curve, each with its style. Only the first is in the legend."""
    if kind != RATES:
        return [(kind, style)]
    unlabelled = style | {"label": "_nolegend_"}
    return [(rate, (style if rate == "ber" else unlabelled) | {"linestyle": _RATE_LINES[rate]}) for rate in ERROR_RATES]


def plot_curves(
    points: list[PlottedPoint],
    canvas: Canvas,
    kind: str,
    *,
    axis: str | None = None,
    labels: Sequence[str] = (),
    references: Sequence[ReferenceCurve] = (),
) -> Canvas:
    """Draw the points against SNR. `labels` replace the names of the first curves. The references come last."""
    curves = _curves_of(points)
    axis = axis or ("esn0" if any(point.nominal_rate is None for point in points) else "ebn0")
    axis_name = "Es/N0" if axis == "esn0" else "Eb/N0"
    kinds = _kinds_in(kind, points)
    for reference in references:
        require(axis in reference.columns, f"{reference.file} has no column {axis_name}, which this plot's axis is")
        has_rates = any(_rates_of(reference, name) for name in (ERROR_RATES if kind == RATES else kinds))
        cause = "" if reference.frame_is_one_block else ": its FER is of whole frames, so plot its results file instead"
        require(has_rates, f"{reference.file} has no error rate that a plot of the kind {kind} shows{cause}")
    names = legend_names([*curves, *(reference.name for reference in references)], labels)

    legend: dict[str, Artist] = {}
    for panel, name in zip(canvas.lay_out(len(kinds)), kinds, strict=True):
        # On axes that have been drawn on before, these curves take other looks.
        first_look = sum(not str(drawn.get_label()).startswith("_") for drawn in panel.containers)
        styles = [look(first_look + i) | {"label": label} for i, label in enumerate(names)]
        for curve, style in zip(curves.values(), styles, strict=False):
            for figure, line in _lines_of(name, style):
                _draw_curve(panel, curve, figure, axis, line)
        for reference, style in zip(references, styles[len(curves) :], strict=True):
            _draw_reference(panel, reference, name, axis, style | {"markerfacecolor": "white"})
        draw_bounds(panel, name, list(curves.values()), styles, by_symbol=axis == "esn0")
        panel.set(xlabel=f"{axis_name} (dB)", ylabel=_PANELS[name].title)
        legend |= legend_entries(panel)
    in_order = {name: legend[name] for name in names if name in legend}
    if kind == RATES:
        in_order |= {rate.upper(): Line2D([], [], color="0.3", linestyle=line) for rate, line in _RATE_LINES.items()}
    canvas.add_legend(in_order | legend, _NOTE if set(kinds) & {*ERROR_RATES, RATES} else "")
    return canvas
