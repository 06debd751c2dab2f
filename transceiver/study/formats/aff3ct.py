"""This module writes a curve as AFF3CT's result text, which PyBER opens."""

from ...files.text import printable
from ..statistics.point_result import PointResult, curve_of


def _clock(work_s: float) -> str:
    minutes, seconds = divmod(round(work_s), 60)
    return f"{minutes // 60:02}h{minutes % 60:02}'{seconds:02}"


def to_aff3ct(title: str, curve: list[PointResult]) -> str:
    lines = [
        "[metadata]",
        f"title={printable(title)}",
        "",
        "[trace]",
        "# * Simulation ---------------------------------",
    ]
    lines += [
        f"#    ** {name.replace('_', ' ').capitalize()} = {value}"
        for name, value in curve_of(curve[0].identity).items()
    ]
    lines += ["#", "# The simulation is running...", "# Es/N0 | Eb/N0 | FRA | BE | FE | BER | FER || SIM_THR | ET/RT"]
    for result in curve:
        counts = result.counts
        lines.append(
            f"{result.esn0_db:8.3f} | {result.ebn0_db:8.3f} | {counts.frames:9} | {counts.bit_errors:9} | "
            f"{counts.frame_errors:9} | {result.ber.value:.2e} | {result.fer.value:.2e} || "
            f"{counts.bits / 1e6 / max(counts.seconds, 0.001):8.3f} | {_clock(counts.seconds)}"
        )
    return "\n".join([*lines, "# End of the simulation.", ""])
