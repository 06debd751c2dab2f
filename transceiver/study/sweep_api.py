"""Sweeps for scripts and notebooks. A point is a flat dict, so a list of them goes straight into a DataFrame."""

import contextlib
import os
import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

from ..base.errors import UsageError, require
from ..base.scalars import parse_named, whole
from ..files.paths import Claims, PathName
from ..files.text import parse_number
from ..options.code_options import FILE_OPTIONS
from ..options.definitions import KEY_DEFAULTS
from .outcome import Outcome, outcomes_of
from .plan import AXES, BUDGETS, Settings, files_named, parse_values, plan
from .point_report import figures_of
from .point_runs import PointRun, prepare, run_sweep, swept_outcomes
from .results import Results, open_results, read_batches
from .workers import local_workers

_TAKE_SEQUENCES = (*FILE_OPTIONS, "component", "fade", "trace_columns")
_STAY_TEXT = ("rate", "recovery", *FILE_OPTIONS)


class _Bar(tqdm):
    monitor_interval = 0  # no thread, so that the next sweep's workers can be forked


def _values(name: str, value: Any) -> list[Any]:
    if isinstance(value, str):
        return parse_values(name, [value])
    parse = BUDGETS.get(name) or AXES[name]
    if name in BUDGETS or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return [parse(value)]
    if name in _TAKE_SEQUENCES:
        with contextlib.suppress(UsageError):
            return [parse(value)]
    values = [parse(item) for item in value]
    require(bool(values), "the list is empty")
    return values


def _settings(options: dict[str, Any]) -> Settings:
    settings = {}
    for name, value in options.items():
        require(name in AXES or name in BUDGETS, f"{name!r} is not an option of a sweep")
        if value is not None:
            settings[name] = parse_named(name, lambda value: _values(name, value), value)  # noqa: B023
    return settings


def _typed(name: str, text: str) -> Any:
    number = parse_number(text)
    if name in _STAY_TEXT or number is None:
        return text
    return int(text) if text.isdecimal() else number


def _row(outcome: Outcome, stopped_by: str | None) -> dict[str, Any]:
    figures = figures_of(outcome, stopped_by)
    options = KEY_DEFAULTS | figures.pop("config")
    options["frame_blocks"] = options.pop("blocks")  # as a figure, `blocks` counts those of all frames
    row = {name: _typed(name, text) for name, text in options.items()} | {"ebn0": figures["ebn0_db"]}
    figures["burst_lengths"] = " ".join(f"{length}x{times}" for length, times in figures["burst_lengths"].items())
    figures["decoder_revisions"] = " ".join(map(str, figures["decoder_revisions"]))
    for name, value in figures.items():
        parts = value if isinstance(value, dict) else {"value": value}
        row |= {name if part == "value" else f"{name}_{part}": parts[part] for part in parts}
    return row


def _run(runs: list[PointRun], results: Results, workers: int | None, progress: bool | None) -> None:
    is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules if progress is None else progress
    shape = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with (
        local_workers(workers, runs[0].point) as pool,
        _Bar(total=len(runs), disable=not is_watched, bar_format=shape) as bar,
    ):
        results.merge([], upgrade=True)
        run_sweep(runs, results, pool, lambda _: bar.update(sum(run.share_done for run in runs) - bar.n))


def sweep(
    *, results: PathName | None = None, workers: int | None = None, progress: bool | None = None, **options: Any
) -> list[dict[str, Any]]:
    """Run every combination of the options' values, and return a row for each point.

    The options are those of `transceiver sweep`, each one value or a list. With `results`, the counts go to that file,
    and frames that it already has are not run again.
    """
    settings = _settings(options)
    claims = Claims()
    for role, path in files_named(settings):
        claims.read(role, path)
    name = os.devnull if results is None else results
    claims.write("results", name)
    budgets = plan([{}], settings)
    stored = open_results(name)
    runs = prepare(budgets, stored)
    if not all(run.stopped_by for run in runs):
        _run(runs, stored, None if workers is None else parse_named("workers", whole, workers), progress)
    stops = {run.point.key: run.stopped_by for run in runs}
    return [_row(outcome, stops[outcome.key]) for outcome in swept_outcomes(runs, stored)]


def read_results(path: PathName) -> list[dict[str, Any]]:
    """A row for each point in a results file, as `sweep` gives them."""
    return [_row(outcome, None) for outcome in outcomes_of(read_batches([os.fsdecode(path)]))]
