"""This module draws what theory allows beside a sweep's curves."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from channel import capacity, gaussian_capacity, normal_approximation, shannon_limit_ebn0_db, uncoded_ber

from ...protocol.stream_config import AUTO, BITS_A_SYMBOL
from ..plot_kinds import ERROR_RATES, RATES
from ..statistics.reports import PlottedPoint

_MAX_BOUNDS = 4


class _Scheme(NamedTuple):
    """This is what the theory needs to know of a curve at a fixed rate."""

    modulation: str
    bits_a_symbol: float
    latency_bits: int  # in the window

    @property
    def esn0_over_ebn0_db(self) -> float:
        return 10 * math.log10(self.bits_a_symbol)

    @property
    def limit_ebn0_db(self) -> float:
        return shannon_limit_ebn0_db(self.bits_a_symbol / BITS_A_SYMBOL[self.modulation], self.modulation)


def _scheme_of(point: PlottedPoint) -> _Scheme | None:
    if point.nominal_rate is None:
        return None
    latency_bits = int(point.options["block_size"]) * int(point.options["window"])
    return _Scheme(point.modulation, point.nominal_rate, latency_bits)


def _draw_behind(panel: Axes, xs: Sequence[float], ys: Sequence[float], **style: Any) -> None:
    """Draw a line of theory. It may stretch the vertical axis, but only the data set the axis of SNR."""
    panel.add_artist(Line2D(xs, ys, zorder=1.8, **style))
    panel.update_datalim(np.column_stack([xs, ys]), updatex=False)
    panel.autoscale_view(scalex=False)


def _draw_finite_length(panel: Axes, colours: dict[_Scheme, str], grid: Sequence[float], *, by_symbol: bool) -> None:
    """Draw each bound in the colour of its curve. They bound block errors, so no other panel has them."""
    bottom, top = panel.get_ylim()
    for scheme, colour in colours.items():
        bits = scheme.latency_bits
        shift = 0 if by_symbol else scheme.esn0_over_ebn0_db
        bound = [normal_approximation(bits, bits / scheme.bits_a_symbol, x + shift, scheme.modulation) for x in grid]
        label = f"finite-length bound, {bits:,} bits"
        floored = np.maximum(bound, 1e-300)
        panel.add_artist(Line2D(grid, floored, color=colour, alpha=0.45, linewidth=2.5, label=label))
    panel.set_ylim(bottom, max(top, 1))


def _draw_shannon_limit(panel: Axes, limit_db: float, name: str) -> None:
    """Draw the limit as an upright line. If it lies off the axis, the legend gives its value."""
    low, high = panel.get_xlim()
    label = name if low <= limit_db <= high else f"{name}: {limit_db:.2f} dB, off the axis"
    transform = panel.get_xaxis_transform()
    panel.add_artist(Line2D([limit_db] * 2, [0, 1], transform=transform, color="black", linestyle=":", label=label))


def draw_bounds(
    panel: Axes, kind: str, curves: list[list[PlottedPoint]], styles: list[dict[str, Any]], *, by_symbol: bool
) -> None:
    """Draw the theory for the curves that met plain AWGN. It does not hold for any other channel."""
    on_awgn = [(curve[0], style) for curve, style in zip(curves, styles, strict=False) if curve[0].is_on_awgn]
    suffix = "" if len(on_awgn) == len(curves) else ", AWGN"
    colours: dict[_Scheme, str] = {}
    for point, style in on_awgn:
        scheme = _scheme_of(point)
        if scheme is not None:
            colours.setdefault(scheme, style["color"])
    modulations = sorted({point.modulation for point, _ in on_awgn})
    grid = np.linspace(*panel.get_xlim(), 120).tolist()
    is_bicm = any(name not in ("bpsk", "qpsk", AUTO) for name in modulations)
    if kind in (*ERROR_RATES, RATES):
        limits = {scheme.limit_ebn0_db + (scheme.esn0_over_ebn0_db if by_symbol else 0) for scheme in colours}
        for limit in sorted(limits):
            _draw_shannon_limit(panel, limit, "Shannon limit" + (" (BICM)" if is_bicm else "") + suffix)
    if kind == "ber":
        for name in set(modulations) - {AUTO}:
            shift = 0 if by_symbol else 10 * math.log10(BITS_A_SYMBOL[name])
            uncoded = [max(uncoded_ber(x + shift, name), 1e-12) for x in grid]
            _draw_behind(panel, grid, uncoded, linestyle="--", color="grey", label="uncoded" + suffix)
    if kind == "bler" and 0 < len(colours) <= _MAX_BOUNDS:
        _draw_finite_length(panel, colours, grid, by_symbol=by_symbol)
    if kind == "rate":
        shifts = {(scheme.modulation, scheme.esn0_over_ebn0_db) for scheme in colours}
        capacity_name = ("BICM " if is_bicm else "") + "capacity of the modulation, AWGN"
        for name, shift in sorted({(name, 0.0) for name in modulations} if by_symbol else shifts):
            values = [gaussian_capacity(x) if name == AUTO else capacity(x + shift, name) for x in grid]
            label = "log2(1 + SNR)" if name == AUTO else capacity_name
            line = "--" if name == AUTO else "-"
            _draw_behind(panel, grid, values, color="black", linewidth=1, linestyle=line, label=label)
