"""This module prints a sweep's results as tables and as JSON."""

import json
import math
import shutil
from collections.abc import Iterable, Mapping, Sequence

from ...decoder.decoder_config import REVISION
from ...files.table_text import table_text
from ...measure.wording import bitrate, shown
from ...study.statistics.bursts import BurstStatistics, TwoStateModel, simulated_bler
from ...study.statistics.intervals import Estimate
from ...study.statistics.labels import labels
from ...study.statistics.paired import Comparison
from ...study.statistics.point_result import PointResult
from ...study.statistics.reports import figures_of
from ...study.sweeps.point import key_options
from ..process.writers import TextWriter
from .folding import fitted

_REPORT_FORMAT = 2


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], file: TextWriter) -> None:
    text = table_text(header, rows, shutil.get_terminal_size().columns if file.isatty() else math.inf)
    if text:
        print(text, file=file)


def with_interval(estimate: Estimate) -> str:
    value, low, high = estimate
    return f"{value:.1e} [{low:.1e}, {high:.1e}]" if value else f"< {high:.1e}"


def _identities(results: list[PointResult]) -> list[list[str]]:
    names = labels(result.identity for result in results)
    return [[o.id, names[o.identity], "trace" if math.isnan(o.esn0_db) else f"{o.ebn0_db:.2f}"] for o in results]


def _point_cells(result: PointResult) -> list[object]:
    counts = result.counts
    return [
        counts.frames,
        counts.frame_errors,
        with_interval(result.ber),
        with_interval(result.bler),
        with_interval(result.fer),
        shown(counts.correct_rate, ".4f"),
        shown(result.share_of_capacity, ".1%"),
        bitrate(result.goodput_bps) if result.air_seconds else "",
        shown(counts.loss, ".2%") if result.air_seconds else "",
        shown(counts.mean_window, ".4f"),
        shown(counts.mean_iterations, ".2f"),
        shown(result.latency_blocks.p99, "g"),
        shown(result.latency_air_ms.p99, "g") if result.air_seconds else "",
    ]


def print_points(results: list[PointResult], stops: Mapping[str, str], file: TextWriter) -> None:
    header = (
        "point",
        "options",
        "Eb/N0",
        "frames",
        "bad",
        "BER [95%]",
        "BLER [95%]",
        "FER [95%]",
        "correct rate",
        "of capacity",
        "goodput",
        "lost",
        "window",
        "iterations",
        "p99 latency",
        "p99 air ms",
        "stopped by",
    )
    rows = (
        [*identity, *_point_cells(result), stops.get(result.key, "")]
        for identity, result in zip(_identities(results), results, strict=True)
    )
    print_table(header, rows, file)
    _print_other_revisions(results, file)


def _print_other_revisions(results: list[PointResult], file: TextWriter) -> None:
    others = [result for result in results if result.revision != REVISION]
    if not others:
        return
    revisions = " and ".join(str(revision) for revision in sorted({result.revision for result in others}))
    print(
        fitted(f"rows of decoder revision {revisions} may count differently from this one, revision {REVISION}", file),
        file=file,
    )
    if any(result.options != key_options(result.key) for result in others):
        print(fitted("the schedule that they call paper is now called cleared", file), file=file)


def _model_cells(result: PointResult) -> list[str]:
    if result.has_recovery:  # the model assumes none
        return [""] * 4
    model = TwoStateModel.fit(result)
    short = max(result.frame_blocks // 10, 1)
    fitted = (f"{value:.1e}" for value in (model.p, model.q, model.bler(short)))
    return [*fitted, with_interval(simulated_bler(result, short))]


def print_diagnostics(results: list[PointResult], file: TextWriter) -> None:
    header = (
        "point",
        "options",
        "Eb/N0",
        "propagation frames",
        "burst frames",
        "largest burst",
        "mean burst",
        "p",
        "q",
        "BLER at L/10: model",
        "simulated",
    )
    rows = []
    for identity, result in zip(_identities(results), results, strict=True):
        if result.counts.frame_errors:
            bursts = BurstStatistics.of(result)
            figures = bursts.propagation_frames, bursts.burst_frames, bursts.largest, f"{bursts.mean:.1f}"
            rows.append([*identity, *figures, *_model_cells(result)])
    print_table(header, rows, file)


def print_comparisons(results: list[PointResult], comparisons: list[Comparison | None], file: TextWriter) -> None:
    rows = [
        [*identity, each.point, each.frames, each.cured, each.harmed, f"{each.p_value:.2g}"]
        for identity, each in zip(_identities(results), comparisons, strict=True)
        if each is not None
    ]
    print_table(("point", "options", "Eb/N0", "against", "common frames", "cured", "harmed", "p-value"), rows, file)


def points_json(
    results: list[PointResult], stops: Mapping[str, str], comparisons: list[Comparison | None] | None = None
) -> str:
    points = [figures_of(result, stops.get(result.key)) for result in results]
    for point, comparison in zip(points, comparisons or (), strict=False):
        point["against"] = None if comparison is None else comparison._asdict()
    return json.dumps({"format": _REPORT_FORMAT, "points": points}, allow_nan=False)
