"""What theory allows, drawn beside a sweep's curves."""

import math
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from channel import capacity, gaussian_capacity, normal_approximation, shannon_limit_ebn0_db, uncoded_ber

from ...protocol.stream_config import AUTO, BITS_A_SYMBOL
from ..outcome import Outcome

_MAX_BOUNDS = 4
_ALIKE = 1.05  # latencies within this factor have bounds that lie on one line
_DASHES = ("-.", (0, (6, 1.5)), (0, (1, 1)), (0, (4, 1, 1, 1, 1, 1)))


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


def _schemes(outcomes: list[Outcome]) -> list[_Scheme]:
    fixed = (o for o in outcomes if o.options["rate"] != AUTO)
    return sorted(
        {_Scheme(o.modulation, o.nominal_rate, int(o.options["block_size"]) * int(o.options["window"])) for o in fixed}
    )


def _differ_only_a_little(scheme: _Scheme, longer: _Scheme) -> bool:
    is_same_rate = longer.modulation == scheme.modulation and longer.bits_a_symbol == scheme.bits_a_symbol
    return is_same_rate and longer.latency_bits <= _ALIKE * scheme.latency_bits


def _apart(schemes: list[_Scheme]) -> list[_Scheme]:
    """Of two whose bounds would lie on one line, the one with the lower bound."""
    return [
        scheme
        for scheme, longer in zip_longest(schemes, schemes[1:])
        if longer is None or not _differ_only_a_little(scheme, longer)
    ]


def draw_references(panel: Axes, kind: str, outcomes: list[Outcome], xs: list[float], by_symbol: bool) -> None:
    schemes = _schemes(outcomes)
    modulations = sorted({outcome.modulation for outcome in outcomes})
    limits = sorted({scheme.limit_ebn0_db + (scheme.esn0_over_ebn0_db if by_symbol else 0) for scheme in schemes})
    grid = np.linspace(min(xs + limits) - 0.1, max(xs) + 0.1, 120)
    is_bicm = any(name not in ("bpsk", "qpsk", AUTO) for name in modulations)
    limit_name = "Shannon limit of the modulation" + (" (BICM)" if is_bicm else "")
    capacity_name = ("BICM " if is_bicm else "") + "capacity of the modulation, AWGN"
    if kind in ("ber", "bler", "fer"):
        for i, limit in enumerate(limits):
            panel.axvline(limit, color="black", linestyle=":", label="" if i else limit_name)
    for name in modulations if kind == "ber" else ():
        if name != AUTO:
            shift = 0 if by_symbol else 10 * math.log10(BITS_A_SYMBOL[name])
            panel.plot(
                grid, [max(uncoded_ber(x + shift, name), 1e-12) for x in grid], "--", color="grey", label="uncoded"
            )
    if kind in ("ber", "bler") and len(schemes) <= _MAX_BOUNDS:
        bottom, top = panel.get_ylim()
        for scheme, dashes in zip(_apart(schemes), _DASHES, strict=False):
            k = scheme.latency_bits
            shift = 0 if by_symbol else scheme.esn0_over_ebn0_db
            bound = [normal_approximation(k, k / scheme.bits_a_symbol, x + shift, scheme.modulation) for x in grid]
            label = f"finite-length bound on block errors, {k:,} bits"
            panel.plot(grid, np.maximum(bound, 1e-300), color="black", linestyle=dashes, linewidth=1, label=label)
        panel.set_ylim(bottom, max(top, 1))
    if kind == "rate":
        shifts = (
            {(name, 0.0) for name in modulations}
            if by_symbol
            else {(s.modulation, s.esn0_over_ebn0_db) for s in schemes}
        )
        for name, shift in sorted(shifts):
            values = [gaussian_capacity(x) if name == AUTO else capacity(x + shift, name) for x in grid]
            label = "log2(1 + SNR)" if name == AUTO else capacity_name
            panel.plot(grid, values, color="black", linewidth=1, linestyle="--" if name == AUTO else "-", label=label)
