"""Results as tables and as JSON."""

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
from ...study.statistics.point_result import Outcome
from ...study.statistics.reports import figures_of
from ...study.sweeps.point import key_options
from ..process.writers import Outlet
from .folding import fitted

_REPORT_FORMAT = 2


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], file: Outlet) -> None:
    text = table_text(header, rows, shutil.get_terminal_size().columns if file.isatty() else math.inf)
    if text:
        print(text, file=file)


def with_interval(estimate: Estimate) -> str:
    value, low, high = estimate
    return f"{value:.1e} [{low:.1e}, {high:.1e}]" if value else f"< {high:.1e}"


def _identities(outcomes: list[Outcome]) -> list[list[str]]:
    names = labels(outcome.identity for outcome in outcomes)
    return [[o.id, names[o.identity], "trace" if math.isnan(o.esn0_db) else f"{o.ebn0_db:.2f}"] for o in outcomes]


def _outcome_cells(outcome: Outcome) -> list[object]:
    counts = outcome.counts
    return [
        counts.frames,
        counts.frame_errors,
        with_interval(outcome.ber),
        with_interval(outcome.bler),
        with_interval(outcome.fer),
        shown(counts.correct_rate, ".4f"),
        shown(counts.share_of_capacity, ".1%"),
        bitrate(outcome.goodput_bps) if outcome.air_seconds else "",
        shown(counts.mean_window, ".4f"),
        shown(counts.mean_iterations, ".2f"),
        shown(outcome.latency_blocks.p99, "g"),
        shown(outcome.latency_air_ms.p99, "g") if outcome.air_seconds else "",
    ]


def print_outcomes(outcomes: list[Outcome], stops: Mapping[str, str], file: Outlet) -> None:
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
        "window",
        "iterations",
        "p99 latency",
        "p99 air ms",
        "stopped by",
    )
    rows = (
        [*identity, *_outcome_cells(outcome), stops.get(outcome.key, "")]
        for identity, outcome in zip(_identities(outcomes), outcomes, strict=True)
    )
    print_table(header, rows, file)
    _print_other_revisions(outcomes, file)


def _print_other_revisions(outcomes: list[Outcome], file: Outlet) -> None:
    others = [outcome for outcome in outcomes if outcome.revision != REVISION]
    if not others:
        return
    revisions = " and ".join(str(revision) for revision in sorted({outcome.revision for outcome in others}))
    print(
        fitted(f"rows of decoder revision {revisions} may count differently from this one, revision {REVISION}", file),
        file=file,
    )
    if any(outcome.options != key_options(outcome.key) for outcome in others):
        print(fitted("the schedule that they call paper is now called cleared", file), file=file)


def _model_cells(outcome: Outcome) -> list[str]:
    if outcome.has_recovery:  # the model assumes none
        return [""] * 4
    model = TwoStateModel.fit(outcome)
    short = max(outcome.frame_blocks // 10, 1)
    fitted = (f"{value:.1e}" for value in (model.p, model.q, model.bler(short)))
    return [*fitted, with_interval(simulated_bler(outcome, short))]


def print_diagnostics(outcomes: list[Outcome], file: Outlet) -> None:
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
    for identity, outcome in zip(_identities(outcomes), outcomes, strict=True):
        if outcome.counts.frame_errors:
            bursts = BurstStatistics.of(outcome)
            figures = bursts.propagation_frames, bursts.burst_frames, bursts.largest, f"{bursts.mean:.1f}"
            rows.append([*identity, *figures, *_model_cells(outcome)])
    print_table(header, rows, file)


def outcomes_json(outcomes: list[Outcome], stops: Mapping[str, str]) -> str:
    points = [figures_of(outcome, stops.get(outcome.key)) for outcome in outcomes]
    return json.dumps({"format": _REPORT_FORMAT, "points": points}, allow_nan=False)
