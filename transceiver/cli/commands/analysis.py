"""transceiver report, merge and plot"""

import argparse
from pathlib import Path

from ...base.errors import require
from ...files.reading import read_bytes
from ...files.text import decode_text, printable
from ...files.writing import write_file
from ...study.aff3ct import to_aff3ct
from ...study.counts import Batch
from ...study.labels import curves_of
from ...study.outcome import outcomes_of, with_finite_snr
from ...study.overlaps import distinct, frames_in
from ...study.point import point_ids
from ...study.results import MAX_RESULTS_BYTES, ResultsFile, open_results, read_batches
from ...study.run_stats import read_run_stats
from ...study.timeline_file import is_timeline, read_stretch
from ..reporting import figure_stream, write_summary
from ..tables import outcomes_json, print_diagnostics, print_outcomes


def _names(arguments: argparse.Namespace) -> list[str]:
    names: list[str] = arguments.files + arguments.results
    require(bool(names), "name a results file")
    return names


def _chosen(batches: list[Batch], points: list[str] | None) -> list[Batch]:
    unknown = set(points or ()).difference(*map(point_ids, batches))
    require(not unknown, f"there is no point {min(unknown, default='')}: transceiver report lists them")
    return [batch for batch in batches if not points or point_ids(batch) & set(points)]


def report(arguments: argparse.Namespace) -> None:
    outcomes, stream = outcomes_of(_chosen(read_batches(_names(arguments)), arguments.point)), figure_stream(arguments)
    write_summary(arguments, outcomes_json(outcomes, {}))
    print_outcomes(outcomes, {}, stream)
    print(file=stream)
    print_diagnostics(outcomes, stream)


def merge(arguments: argparse.Namespace) -> None:
    offered, results = (
        _chosen(read_batches(_names(arguments)), arguments.point),
        open_results(arguments.output),
    )
    before = sum(batch.counts.frames for batch in distinct(results.batches))
    rows = len(results.merge(offered))
    frames = sum(batch.counts.frames for batch in results.batches)
    print(f"added {rows} rows to {printable(arguments.output)}: it has {frames:,} frames, and had {before:,}")
    if left_out := frames_in([*results.batches, *offered]) - frames:
        print(
            f"{left_out:,} frames are left out, as their rows overlap others in part: the sweep, run again, adds them"
        )


def _plot_run(arguments: argparse.Namespace, text: str, name: str) -> bool:
    """False if this is no run's file."""
    has_rows = is_timeline(text, name)
    if not has_rows and (intervals := read_run_stats(text, name)) is None:
        return False
    from ...study.plots import canvas, run, sequence

    require(len(_names(arguments)) == 1, "a run's --stats or --timeline is drawn on its own: name one file")
    require(
        arguments.kind == "all" and not (arguments.axis or arguments.point), "--kind, --axis and --point are for sweeps"
    )
    require(has_rows or not arguments.stretch, "--stretch is for a timeline")
    figure = (
        sequence.plot_sequence(*read_stretch(text, name, arguments.stretch))
        if has_rows
        else run.plot_run(intervals or [])
    )
    canvas.save(figure, arguments.output, arguments.title)
    print(f"wrote {printable(arguments.output)}")
    return True


def plot(arguments: argparse.Namespace) -> None:
    batches, path = [], Path(arguments.output)
    for file in _names(arguments):
        data = read_bytes(file, MAX_RESULTS_BYTES)
        if _plot_run(arguments, decode_text(data, file, exact=False), file):
            return
        require(not arguments.stretch, "--stretch is for a timeline")
        batches += ResultsFile(file, data=data).batches
    require(bool(batches), f"there are no results in {', '.join(_names(arguments))}")
    outcomes = outcomes_of(_chosen(batches, arguments.point))
    if path.suffix.lower() == ".txt":
        curves = curves_of(with_finite_snr(outcomes))
        names = [path.with_stem(f"{path.stem}-{n + 1}") for n in range(len(curves))] if len(curves) > 1 else [path]
        for name in set(names) - {path}:
            arguments.claims.write("--output", name)
        for name, (label, curve) in zip(names, curves.items(), strict=True):
            write_file(
                name, to_aff3ct(f"{arguments.title or 'Braided convolutional code'} {label}".strip(), curve).encode()
            )
            print(f"wrote {printable(name)}")
        return

    from ...study.plots import canvas, diagnostics
    from ...study.plots import curves as curve_plots

    special = {"bursts": diagnostics.plot_bursts, "model": diagnostics.plot_model}.get(arguments.kind)
    figure = special(outcomes) if special else curve_plots.plot_curves(outcomes, arguments.kind, arguments.axis)
    canvas.save(figure, path, arguments.title)
    print(f"wrote {printable(path)}")
