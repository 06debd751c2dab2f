"""This module gives a point's figures as plain data: nested for JSON, or as a flat row that goes straight into a
DataFrame or a plot.
"""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from ...base.errors import UsageError
from ...files.text import parse_number
from ...measure.histogram import spell_histogram
from ...options.code_options import FILE_OPTIONS
from ...options.definitions import KEY_DEFAULTS, OPTIONS
from ...protocol.stream_config import AUTO, BITS_A_SYMBOL
from ..plot_kinds import ERROR_RATES
from ..sweeps.point import key_options, without_defaults
from .bursts import BurstStatistics, TwoStateModel
from .intervals import Estimate
from .labels import legend_labels, varying_options
from .point_result import PointResult

_FROM_THE_TALLY = (
    "frames",
    "blocks",
    "bits",
    "bit_errors",
    "block_errors",
    "frame_errors",
    "resyncs",
    "retransmissions",
    "repairs",
    "effective_rate",
    "correct_rate",
    "mean_window",
    "mean_iterations",
    "loss",
)


def figures_of(result: PointResult, stopped_by: str | None) -> dict[str, Any]:
    bursts = BurstStatistics.of(result)
    return {
        "point": result.id,
        "config": result.options,
        "ebn0_db": result.ebn0_db if math.isfinite(result.ebn0_db) else None,
        "esn0_db": result.esn0_db if math.isfinite(result.esn0_db) else None,
        **{name: getattr(result.counts, name) for name in _FROM_THE_TALLY},
        "capacity": result.capacity,
        "share_of_capacity": result.share_of_capacity,
        "ber": result.ber._asdict(),
        "bler": result.bler._asdict(),
        "fer": result.fer._asdict(),
        "gaussian_capacity": result.gaussian_capacity,
        "air_seconds": result.air_seconds,
        "goodput_bps": result.goodput_bps,
        "latency_blocks": dataclasses.asdict(result.latency_blocks),
        "latency_air_ms": dataclasses.asdict(result.latency_air_ms),
        "decoder_revisions": [result.revision],
        "propagation_frames": bursts.propagation_frames,
        "burst_frames": bursts.burst_frames,
        "burst_lengths": dict(sorted(bursts.lengths.items())),
        "model": {"p": None, "q": None} if result.has_recovery else dataclasses.asdict(TwoStateModel.fit(result)),
        "stopped_by": stopped_by,
        "idle_symbols": None if result.counts.is_from_before_0_4 else result.counts.idle_symbols,
    }


Row = dict[str, Any]

_STAY_TEXT = ("rate", "recovery", *FILE_OPTIONS)
_NAME_IN_ROW = {"blocks": "frame_blocks", "decoder_revision": "decoder_revisions"}  # `blocks` counts all frames'


def _typed(name: str, text: str) -> Any:
    number = parse_number(text)
    if name in _STAY_TEXT or number is None:
        return text
    return int(text) if text.isdecimal() else number


def _row(result: PointResult, stopped_by: str | None) -> Row:
    figures = figures_of(result, stopped_by)
    options = KEY_DEFAULTS | figures.pop("config")
    row = {_NAME_IN_ROW.get(name, name): _typed(name, text) for name, text in options.items()}
    row["ebn0"] = figures["ebn0_db"]
    figures["burst_lengths"] = " ".join(f"{length}x{times}" for length, times in figures["burst_lengths"].items())
    figures["decoder_revisions"] = " ".join(map(str, figures["decoder_revisions"]))
    for name, value in figures.items():
        parts = value if isinstance(value, dict) else {"value": value}
        row |= {name if part == "value" else f"{name}_{part}": parts[part] for part in parts}
    row["latency_blocks_counts"] = spell_histogram(result.counts.latency_blocks)
    row["latency_air_ms_counts"] = spell_histogram(result.counts.latency_air_ms)
    return row


def rows_of(results: list[PointResult], stops: Mapping[str, str | None]) -> list[Row]:
    """Return a flat row for each point, which begins with the options that vary and the error rates."""
    first = [_NAME_IN_ROW.get(name, name) for name in varying_options(result.identity for result in results)]
    if len({result.options.get("esn0") for result in results}) > 1:
        first.append("esn0" if any(result.options["rate"] == AUTO for result in results) else "ebn0")
    leading: Row = dict.fromkeys([*first, *ERROR_RATES])
    return [leading | _row(result, stops.get(result.key)) for result in results]


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


@dataclass(frozen=True)
class PlottedPoint:
    """This is a row, as a plot reads it. It may have been through pandas."""

    row: Mapping[str, Any]

    @cached_property
    def identity(self) -> str:
        """Return the same key as `PointResult.identity`."""
        names = sorted({*OPTIONS, "terminate", "decoder_revision"} - {"ebn0", "seed"})
        values = {name: self.row.get(_NAME_IN_ROW.get(name, name)) for name in names}
        items = (
            f"{name}={value:.10g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in values.items()
            if not _is_missing(value)
        )
        return without_defaults(" ".join(items))

    @property
    def has_finite_snr(self) -> bool:
        """Return whether the point has a place on an axis of SNR. One that is noiseless or follows a log has none."""
        return math.isfinite(self.figure("esn0_db"))

    @cached_property
    def options(self) -> dict[str, str]:
        return key_options(self.identity)

    @property
    def modulation(self) -> str:
        return str(self.row["modulation"])

    @property
    def is_on_awgn(self) -> bool:
        """Return whether the channel had one steady SNR, so that the theory of AWGN holds for it."""
        return not self.options.keys() & {"rayleigh", "fade", "snr_trace", "channel"}

    @property
    def nominal_rate(self) -> float | None:
        """Return the rate in information bits a symbol."""
        rate = self.options["rate"]
        return None if rate == AUTO else float(Fraction(rate) * BITS_A_SYMBOL[self.modulation])

    def figure(self, name: str) -> float:
        value = self.row.get(name)
        return math.nan if _is_missing(value) else float(value)  # type: ignore[arg-type]

    def estimate(self, name: str) -> Estimate:
        return Estimate(self.figure(name), self.figure(f"{name}_low"), self.figure(f"{name}_high"))


def point_names(points: Sequence[PlottedPoint]) -> list[str]:
    """Name each point by what tells it from the others, its SNR included."""
    curves = legend_labels(point.identity for point in points)
    has_several_snrs = len({point.options.get("esn0") for point in points}) > 1
    names = []
    for point in points:
        name = curves[point.identity]
        if has_several_snrs and point.has_finite_snr:
            snr, column = ("Es/N0", "esn0_db") if point.nominal_rate is None else ("Eb/N0", "ebn0_db")
            name += f", {snr} {point.figure(column):.4g} dB"
        names.append(name)
    return names


def plotted_points(rows: Iterable[Any]) -> list[PlottedPoint]:
    points = []
    for row in rows:
        for name in ("point", "rate", "modulation", "block_size", "window", "esn0_db", "ebn0_db"):
            if not isinstance(row, Mapping) or name not in row:
                raise UsageError(f"plot takes the whole rows of sweep or read_results, and one of these has no {name}")
        points.append(PlottedPoint(row))
    return points
