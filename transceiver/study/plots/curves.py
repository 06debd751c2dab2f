"""A sweep's figures against SNR."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...base.errors import require
from ..intervals import Estimate
from ..labels import curves_of
from ..outcome import Outcome, with_finite_snr
from .canvas import legend_below, literal, look, new_figure
from .references import draw_references

_PANELS: dict[str, tuple[str, Callable[[Outcome], Estimate | float | None]]] = {
    "ber": ("bit error rate", lambda outcome: outcome.ber),
    "bler": ("block error rate", lambda outcome: outcome.bler),
    "fer": ("frame error rate", lambda outcome: outcome.fer),
    "rate": ("effective rate, correct blocks only", lambda outcome: outcome.counts.correct_rate),
    "latency": ("p99 latency (blocks)", lambda outcome: outcome.latency_blocks.p99),
    "iterations": ("mean iterations", lambda outcome: outcome.counts.mean_iterations),
    "goodput": ("goodput (kb/s)", lambda outcome: outcome.goodput_bps and outcome.goodput_bps / 1000),
    "air-latency": ("p99 latency (ms on air)", lambda outcome: outcome.latency_air_ms.p99),
}
_ON_AIR = ("goodput", "air-latency")
_GROUPS = {"all": tuple(name for name in _PANELS if name not in _ON_AIR), "errors": ("ber", "bler", "fer")}


def draw_estimates(panel: Axes, xs: list[float], estimates: list[Estimate], style: dict[str, Any], label: str) -> None:
    """With 95% intervals. A point with no error has no place on a log scale, so it is drawn hollow, on the axis."""
    x = np.array(xs)
    value, low, high = np.array(estimates).T
    seen = value > 0
    spread = np.maximum([value - low, high - value], 0)[:, seen]
    panel.errorbar(x[seen], value[seen], spread, label=label, capsize=2, elinewidth=0.7, **style)
    hollow: dict[str, Any] = style | {"linestyle": "", "fillstyle": "none", "markersize": 6}
    if not seen.all():
        panel.plot(x[~seen], 0 * x[~seen], transform=panel.get_xaxis_transform(), clip_on=False, **hollow)
    if not seen.any():
        panel.update_datalim(np.column_stack([x, high]))
    panel.set_yscale("log")


def plot_curves(outcomes: list[Outcome], kind: str, axis: str | None) -> Figure:
    outcomes = with_finite_snr(outcomes)
    by_symbol = axis == "esn0" or (axis is None and any(outcome.options["rate"] == "auto" for outcome in outcomes))

    def snrs(points: list[Outcome]) -> list[float]:
        return [outcome.esn0_db if by_symbol else outcome.ebn0_db for outcome in points]

    kinds = _GROUPS.get(kind, (kind,))
    curves = curves_of(outcomes)
    on_air = any(outcome.air_seconds for outcome in outcomes)
    require(on_air or kind not in _ON_AIR, f"--kind {kind} needs a sweep with --symbol-rate")
    kinds += _ON_AIR if on_air and kind == "all" else ()
    legend: dict[str, Artist] = {}
    figure, panels = new_figure(len(kinds))
    for panel, name in zip(panels, kinds, strict=True):
        title, measure = _PANELS[name]
        for i, (label, curve) in enumerate(curves.items()):
            values = [measure(outcome) for outcome in curve]
            text = literal(label or "braided code")
            estimates = [value for value in values if isinstance(value, Estimate)]
            if estimates:
                draw_estimates(panel, snrs(curve), estimates, look(i), text)
            else:
                panel.plot(snrs(curve), np.array(values, float), label=text, **look(i))
        draw_references(panel, name, outcomes, snrs(outcomes), by_symbol)
        panel.set(xlabel="Es/N0 (dB)" if by_symbol else "Eb/N0 (dB)", ylabel=title)
        handles, texts = panel.get_legend_handles_labels()
        legend |= dict(zip(texts, handles, strict=True))
    note = (
        "bars: 95% intervals over frames; hollow, on the axis: no error seen"
        if set(kinds) & {*_GROUPS["errors"]}
        else ""
    )
    legend_below(figure, legend, note)
    return figure
