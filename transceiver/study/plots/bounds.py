"""What theory allows, drawn beside a sweep's curves."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from channel import capacity, gaussian_capacity, normal_approximation, shannon_limit_ebn0_db, uncoded_ber

from ...protocol.stream_config import AUTO, BITS_A_SYMBOL
from ..plot_kinds import ERROR_RATES
from ..point_rows import PlottedPoint

_MAX_BOUNDS = 4


class _Scheme(NamedTuple):
    """At a fixed rate."""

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


def _draw_finite_length(panel: Axes, colours: dict[_Scheme, str], grid: Sequence[float], *, by_symbol: bool) -> None:
    """Each in the colour of its curve. They bound block errors, so no other panel has them."""
    bottom, top = panel.get_ylim()
    for scheme, colour in colours.items():
        bits = scheme.latency_bits
        shift = 0 if by_symbol else scheme.esn0_over_ebn0_db
        bound = [normal_approximation(bits, bits / scheme.bits_a_symbol, x + shift, scheme.modulation) for x in grid]
        label = f"finite-length bound, {bits:,} bits"
        panel.plot(grid, np.maximum(bound, 1e-300), color=colour, alpha=0.45, linewidth=2.5, label=label)
    panel.set_ylim(bottom, max(top, 1))


def draw_bounds(
    panel: Axes, kind: str, curves: list[list[PlottedPoint]], styles: list[dict[str, Any]], *, by_symbol: bool
) -> None:
    colours: dict[_Scheme, str] = {}
    for curve, style in zip(curves, styles, strict=False):
        scheme = _scheme_of(curve[0])
        if scheme is not None:
            colours.setdefault(scheme, style["color"])
    modulations = sorted({curve[0].modulation for curve in curves})
    limits = sorted({scheme.limit_ebn0_db + (scheme.esn0_over_ebn0_db if by_symbol else 0) for scheme in colours})
    xs = [point.figure("esn0_db" if by_symbol else "ebn0_db") for curve in curves for point in curve]
    grid = np.linspace(min(xs + limits) - 0.1, max(xs) + 0.1, 120).tolist()
    is_bicm = any(name not in ("bpsk", "qpsk", AUTO) for name in modulations)

    if kind in ERROR_RATES:
        for limit in limits:
            panel.axvline(limit, color="black", linestyle=":", label="Shannon limit" + (" (BICM)" if is_bicm else ""))
    if kind == "ber":
        for name in set(modulations) - {AUTO}:
            shift = 0 if by_symbol else 10 * math.log10(BITS_A_SYMBOL[name])
            uncoded = [max(uncoded_ber(x + shift, name), 1e-12) for x in grid]
            panel.plot(grid, uncoded, "--", color="grey", label="uncoded")
    if kind == "bler" and len(colours) <= _MAX_BOUNDS:
        _draw_finite_length(panel, colours, grid, by_symbol=by_symbol)
    if kind == "rate":
        shifts = {(scheme.modulation, scheme.esn0_over_ebn0_db) for scheme in colours}
        capacity_name = ("BICM " if is_bicm else "") + "capacity of the modulation, AWGN"
        for name, shift in sorted({(name, 0.0) for name in modulations} if by_symbol else shifts):
            values = [gaussian_capacity(x) if name == AUTO else capacity(x + shift, name) for x in grid]
            label = "log2(1 + SNR)" if name == AUTO else capacity_name
            panel.plot(grid, values, color="black", linewidth=1, linestyle="--" if name == AUTO else "-", label=label)
