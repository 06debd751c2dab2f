"""These public functions sweep, trace and plot, for scripts and notebooks."""

import contextlib
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from tqdm import tqdm

from ..base.errors import UsageError, require
from ..base.scalars import parse_named, quoted, whole, word
from ..files.paths import PathClaims, PathName, path_text
from ..options.code_options import FILE_OPTIONS
from ..options.definitions import FRAME_DEFAULTS
from ..options.keywords import SweepOptions, TraceOptions
from ..options.signatures import listing
from .formats.latency_files import read_latencies
from .formats.reference_curves import read_reference
from .plot_kinds import DIAGNOSTICS, LATENCY_CDF, PLOT_KINDS
from .results.store import Results, open_results, read_batches
from .statistics.point_result import results_by_point
from .statistics.reports import plotted_points, rows_of
from .sweeps.cluster import cluster_workers
from .sweeps.plan import AXES, BUDGETS, Settings, files_named, hint_for, parse_values, plan
from .sweeps.point_runs import PointRun, prepare, run_sweep, swept_points
from .sweeps.workers import Workers, local_workers
from .traces.frame_choice import choose_frame
from .traces.frame_trace import FrameTrace

_TAKE_SEQUENCES = (*FILE_OPTIONS, "component", "fade", "trace_columns")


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


def _settings(options: Mapping[str, Any]) -> Settings:
    settings = {}
    for name, value in options.items():
        if name not in AXES and name not in BUDGETS:
            raise UsageError(f"{name!r} is not an option of a sweep{hint_for(name)}")
        if value is not None:
            settings[name] = parse_named(name, lambda value: _values(name, value), value)  # noqa: B023
    return settings


def _is_watched() -> bool:
    is_a_terminal = getattr(sys.stderr, "isatty", lambda: False)  # a host program's stream may have only `write`
    return "ipykernel" in sys.modules or is_a_terminal()


def _run(runs: list[PointRun], results: Results, pool: AbstractContextManager[Workers], progress: bool | None) -> None:
    shows_bar = sys.stderr is not None and (_is_watched() if progress is None else progress)
    shape = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with pool as workers, _Bar(total=len(runs), disable=not shows_bar, bar_format=shape) as bar:
        results.merge([], upgrade=True)
        run_sweep(runs, results, workers, lambda _: bar.update(sum(run.share_done for run in runs) - bar.n))


@listing(SweepOptions, FRAME_DEFAULTS)
def sweep(
    *,
    results: PathName | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    **options: Unpack[SweepOptions],
) -> list[dict[str, Any]]:
    """Run every combination of the options' values, and return a flat dict for each point.

    Each option is one value or a list. With `results`, the counts go to that file, and frames that it already has are
    not run again. The frames run on `workers` local processes, or on the Dask cluster at `scheduler`.
    """
    require(workers is None or scheduler is None, "give workers or scheduler, not both")
    settings = _settings(options)
    claims = PathClaims()
    for role, path in files_named(settings):
        claims.read(role, path)
    name = os.devnull if results is None else results
    claims.write("results", name)
    budgets = plan([{}], settings)
    stored = open_results(name)
    runs = prepare(budgets, stored)
    if not all(run.stopped_by for run in runs):
        if scheduler is None:
            pool = local_workers(None if workers is None else parse_named("workers", whole, workers), list(budgets))
        else:
            pool = cluster_workers(parse_named("scheduler", word, scheduler))
        _run(runs, stored, pool, progress)
    return rows_of(swept_points(runs, stored), {run.point.key: run.stopped_by for run in runs})


def read_results(path: PathName) -> list[dict[str, Any]]:
    """Return a row for each point in a results file, as `sweep` gives them."""
    return rows_of(results_by_point(read_batches([os.fsdecode(path)])), {})


@listing(TraceOptions, FRAME_DEFAULTS)
def trace(*, results: PathName | None = None, point: str | None = None, **options: Unpack[TraceOptions]) -> FrameTrace:
    """Replay one frame of a sweep's point, block by block. With the same options and seed, it is the same frame.

    With `results`, the options come from the `point` of that ID in the file, and any decoder options that are given
    override them. By default that is the first point and frame whose errors propagate, or else any with an error.

    The result has `bit_errors`, `iterations` and `widths` for each block, and the arrays `sent`, `channel_llrs` and
    `llrs`. It prints as `transceiver trace` does, and `plot` draws it.

    >>> trace(block_size=500, window=6, ebn0=2.0, blocks=4).bit_errors
    [0, 0, 0, 0]
    """
    frame = options.pop("frame", None)
    settings = _settings(options)
    require(not settings.keys() & BUDGETS, "a trace is of one frame: choose it with frame=")
    choice = choose_frame(
        settings,
        None if results is None else parse_named("results", path_text, results),
        None if point is None else parse_named("point", word, point),
        None if frame is None else parse_named("frame", whole, frame),
    )
    return choice.trace()


if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _listed(value: Any, one: Any) -> list[Any]:
    if value is None:
        return []
    require(isinstance(value, one | Iterable), f"{quoted(value)} is not a list")
    return [value] if isinstance(value, one) else list(value)


def plot(
    source: Iterable[Mapping[str, Any]] | PathName | Iterable[PathName] | FrameTrace,
    *,
    kind: str | None = None,
    ax: "Axes | Sequence[Axes] | None" = None,
    labels: str | Iterable[str] | None = None,
    references: PathName | Iterable[PathName] | None = None,
) -> Any:
    """Draw a sweep or a trace. Returns the matplotlib axes: one, or a list if the plot has several panels.

    source      the rows of `sweep` or `read_results`, or a DataFrame of them; the paths of results files; or a `trace`
    kind        ber, bler, fer, rate, latency, iterations, goodput or air-latency; rates, for the three error rates on
                one axis; errors or all, for several panels; tradeoff; latency-cdf, which also takes the paths of
                timelines and packet logs; from paths, also bursts, blocks or model. The default is ber, or tradeoff
                for a sweep over an SNR log.
    ax          axes to draw on, one for each panel; by default, a new pyplot figure
    labels      the curves' names, in the legend's order, with the references last
    references  files with another tool's curves: AFF3CT's text, or a CSV with Eb/N0 and error-rate columns
    """
    from .plots import canvas, diagnostics, results  # first, as this names the extra if it is missing

    # isort: split
    from matplotlib.axes import Axes

    require(kind is None or kind in PLOT_KINDS, f"kind must be one of {', '.join(PLOT_KINDS)}, not {quoted(kind)}")
    axes = [] if ax is None else list(np.array(ax, object).flat)
    require(all(isinstance(each, Axes) for each in axes), "ax must be matplotlib axes, or a list of them")
    drawn = canvas.Canvas(axes=axes, new_figure=_new_pyplot_figure)
    names = [word(label) for label in _listed(labels, str)]
    others = [curve for name in _listed(references, str | os.PathLike) for curve in read_reference(name)]

    if isinstance(source, FrameTrace):
        require(not (names or others), "labels and references are for curves, and not for a trace")
        diagnostics.plot_trace(source, drawn)
        return _axes_of(drawn.panels)
    to_dict = getattr(source, "to_dict", None)
    items = to_dict("records") if to_dict else _listed(source, Mapping | str | os.PathLike)
    require(bool(items), "there are no rows to plot")
    if not all(isinstance(item, str | os.PathLike) for item in items):
        require(kind not in DIAGNOSTICS, f"rows lack the frames that the kind {kind} needs: give the results file")
        results.plot_rows(plotted_points(items), drawn, kind, labels=names, references=others)
    elif kind == LATENCY_CDF:
        require(not others, f"the kind {kind} takes no references")
        results.plot_latencies(*read_latencies(items), drawn, names)
    else:
        stored = results_by_point(read_batches([os.fsdecode(item) for item in items]))
        results.plot_points(stored, drawn, kind, labels=names, references=others)
    return _axes_of(drawn.panels)


def _axes_of(panels: "list[Axes]") -> Any:
    return panels[0] if len(panels) == 1 else panels


def _new_pyplot_figure(**settings: Any) -> Any:
    """Make a figure through pyplot, so that a notebook shows it."""
    from matplotlib import pyplot

    return pyplot.figure(**settings)
