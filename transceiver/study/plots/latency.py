"""This module draws latency: its distribution, and what it costs in rate."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from ...base.errors import UsageError, require
from ...base.log import log
from ..statistics.latencies import Latencies
from ..statistics.reports import PlottedPoint, point_names
from .canvas import Canvas, legend_entries, legend_names, look

_WIDE_RANGE = 30  # latencies that differ by more than this factor get a logarithmic axis


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _with_loss(name: str, loss: float | None) -> str:
    return f"{name}: {_percent(loss)} lost" if loss is not None and loss > 0 else name


def plot_latency_cdf(curves: Sequence[Latencies], canvas: Canvas, labels: Sequence[str] = ()) -> Canvas:
    """Draw each distribution as the share that came later than each latency.

    That is one minus the CDF. On a logarithmic axis it gives the slowest 1% as much room as the rest.
    """
    names = legend_names([curve.name for curve in curves], labels)
    named = {name: curve for name, curve in zip(names, curves, strict=True) if curve.milliseconds or curve.blocks}
    require(bool(named), "nothing was delivered in time, so there is no latency to draw")
    for name in (name for name in names if name not in named):
        log.warning("curve_left_out", reason=f"{name} delivered nothing in time, so it has no latency")
    in_milliseconds = all(curve.milliseconds for curve in named.values())
    if not (in_milliseconds or all(curve.blocks for curve in named.values())):
        lacking = next(curve.name for curve in named.values() if not curve.milliseconds)
        raise UsageError(f"{lacking} had no --symbol-rate, so its latency in blocks cannot share an axis with packets")

    (panel,) = canvas.lay_out(1)
    first_look = sum(not str(line.get_label()).startswith("_") for line in panel.lines)
    histograms = [curve.milliseconds if in_milliseconds else curve.blocks for curve in named.values()]
    floor = min(0.5 / max(histogram.total() for histogram in histograms), 0.005)
    for number, ((name, curve), histogram) in enumerate(zip(named.items(), histograms, strict=True)):
        latencies = sorted(histogram)
        later = 1 - np.cumsum([histogram[latency] for latency in latencies]) / histogram.total()
        style: dict[str, Any] = look(first_look + number) | {"marker": "", "label": _with_loss(name, curve.loss)}
        panel.step([latencies[0], *latencies], [1, *np.maximum(later, floor)], where="post", **style)
    panel.axhline(0.01, color="0.5", linewidth=0.7)
    panel.annotate("p99", (1, 0.01), (-3, 3), ("axes fraction", "data"), "offset points", ha="right", color="0.4")
    panel.set(yscale="log", ylim=(floor, 1.2), ylabel="share that came later (1 - CDF)")
    panel.yaxis.set_major_formatter(FuncFormatter(lambda share, _: _percent(share)))
    panel.set_xlabel("latency (ms)" if in_milliseconds else "latency (blocks)")
    _scale_latency_axis(panel, [latency for histogram in histograms for latency in histogram])
    canvas.add_legend(legend_entries(panel))
    return canvas


def plot_tradeoff(points: Sequence[PlottedPoint], canvas: Canvas, labels: Sequence[str] = ()) -> Canvas:
    """Draw each point's goodput, or else its correct rate, against its p99 latency. One that loses data is hollow."""
    on_air = all(point.figure("air_seconds") > 0 for point in points)
    (panel,) = canvas.lay_out(1)
    drawn = []
    for number, (name, point) in enumerate(zip(legend_names(point_names(points), labels), points, strict=True)):
        latency = point.figure("latency_air_ms_p99" if on_air else "latency_blocks_p99")
        if math.isnan(latency):
            log.warning("points_left_out", reason=f"{name} delivered nothing in time, so it has no latency")
            continue
        gain = point.figure("goodput_bps") / 1000 if on_air else point.figure("correct_rate")
        loss = point.figure("loss")
        style: dict[str, Any] = look(number) | {"linestyle": "", "markersize": 8, "label": _with_loss(name, loss)}
        if loss > 0:
            style["markerfacecolor"] = "white"
            panel.annotate(f"{_percent(loss)} lost", (latency, gain), (7, -3), textcoords="offset points", size="small")
        panel.plot([latency], [gain], **style)
        drawn.append(latency)
    require(bool(drawn), "nothing was delivered in time, so there is no latency to draw")
    panel.set_xlabel("p99 latency (ms on air)" if on_air else "p99 latency (blocks)")
    panel.set_ylabel("goodput (kb/s)" if on_air else "effective rate, correct blocks only")
    panel.margins(0.12)
    _scale_latency_axis(panel, drawn)
    canvas.add_legend(legend_entries(panel), "better is up and to the left; hollow: some data is lost")
    return canvas


def _scale_latency_axis(panel: Axes, latencies: list[float]) -> None:
    if min(latencies) > 0 and max(latencies) > _WIDE_RANGE * min(latencies):
        panel.set_xscale("log")
        panel.xaxis.set_major_formatter(FuncFormatter(lambda latency, _: f"{latency:g}"))
    else:
        panel.set_xlim(left=0)
