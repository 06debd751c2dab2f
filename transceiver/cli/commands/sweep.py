"""This module runs `transceiver sweep`."""

import contextlib
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from ...base.errors import UsageError, require
from ...base.log import log
from ...files.paths import STDERR
from ...measure.wording import error_rate
from ...study.results.store import open_results
from ...study.statistics.labels import labels
from ...study.statistics.point_result import PointResult
from ...study.sweeps.cluster import cluster_workers
from ...study.sweeps.plan import AXES, BUDGETS, Settings, SweepFile, files_named, parse_values, plan, read_sweep_file
from ...study.sweeps.point_runs import PointRun, prepare, run_sweep, swept_points
from ...study.sweeps.workers import local_workers
from ...system.console import is_foreground
from ..context import Context
from ..output.tables import points_json, print_points


def settings_from(context: Context) -> Settings:
    settings = {}
    for name, texts in vars(context.arguments).items():
        try:
            if texts and (name in AXES or name in BUDGETS):
                settings[name] = parse_values(name, texts)
        except UsageError as error:
            raise UsageError(f"--{name.replace('_', '-')}: {error}") from None
    return settings


@contextlib.contextmanager
def _progress(runs: list[PointRun], *, quiet: bool) -> Iterator[Callable[[PointRun], None]]:
    console = Console(stderr=True)
    names = labels(run.point.key for run in runs)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(16),
        TextColumn("{task.fields[figures]}"),
        TimeElapsedColumn(),
    )
    tasks: dict[PointRun, TaskID] = {}
    with Progress(
        *columns,
        console=console,
        transient=True,
        disable=quiet or not (console.is_terminal and is_foreground(STDERR)),
        refresh_per_second=2,
    ) as bars:
        total = bars.add_task(
            "all points", total=len(runs), figures="", completed=sum(bool(run.stopped_by) for run in runs)
        )

        def report(run: PointRun) -> None:
            counts = run.counts
            result = PointResult(run.point.key, counts)
            if run not in tasks:
                tasks[run] = bars.add_task(f"{result.ebn0_db:.2f} dB {names[result.key]}"[:26], total=1, figures="")
            figures = f"{counts.frame_errors}/{counts.frames} bad, BER {error_rate(counts.ber)}"
            bars.update(tasks[run], completed=run.share_done, figures=figures)
            if run.stopped_by:
                bars.remove_task(tasks[run])
                bars.advance(total)
                if bars.disable:
                    log.info(
                        "point_done",
                        point=result.id,
                        frames=counts.frames,
                        frame_errors=counts.frame_errors,
                        stopped_by=run.stopped_by,
                    )

        yield report


def sweep(context: Context) -> None:
    require(context.arguments.file or not context.arguments.quick, "--quick needs a TOML file")
    require(
        context.arguments.workers is None or not context.arguments.scheduler, "give --workers or --scheduler, not both"
    )
    file = (
        read_sweep_file(context.arguments.file, quick=context.arguments.quick)
        if context.arguments.file
        else SweepFile([{}])
    )
    name = next(name for name in (context.arguments.results, file.results, "results.csv") if name is not None)
    given = settings_from(context)
    for option, path in (named for case in [*file.cases, given] for named in files_named(case)):
        context.claims.read(f"the sweep's {option}", path)
    context.claims.write("the results file", name)
    budgets = plan(file.cases, given)
    results = open_results(name)
    local_count = file.workers if context.arguments.workers is None else context.arguments.workers
    runs = prepare(budgets, results)
    try:
        if not all(run.stopped_by for run in runs):
            pool = (
                cluster_workers(context.arguments.scheduler)
                if context.arguments.scheduler
                else local_workers(local_count, list(budgets))
            )
            with pool as workers, _progress(runs, quiet=context.arguments.quiet) as report:
                results.merge([], upgrade=True)
                log.debug("sweep_started", points=len(runs), workers=workers.slots())
                run_sweep(runs, results, workers, report)
    finally:
        stops = {run.point.key: run.stopped_by or "interrupted" for run in runs}
        points = swept_points(runs, results)
        context.write_summary(points_json(points, stops))
        if not context.arguments.quiet:
            print_points(points, stops, context.figures)
