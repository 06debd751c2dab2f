"""This module runs `transceiver report`, `merge` and `plot`."""

from pathlib import Path

from ...base.errors import require
from ...files.reading import read_bytes
from ...files.text import decode_text, printable
from ...files.writing import write_file
from ...study.formats.aff3ct import to_aff3ct
from ...study.formats.latency_files import read_latencies
from ...study.formats.packet_log import is_packet_log, read_packet_log
from ...study.formats.reference_curves import read_reference
from ...study.formats.run_stats import read_run_stats
from ...study.formats.timeline import is_timeline, read_stretch
from ...study.plot_kinds import LATENCY_CDF
from ...study.results.batch import Batch
from ...study.results.overlaps import distinct, frames_in
from ...study.results.store import MAX_RESULTS_BYTES, ResultsFile, open_results, read_batches
from ...study.statistics.labels import curves_of
from ...study.statistics.paired import Comparison, compare_frames
from ...study.statistics.point_result import PointResult, results_by_point, with_finite_snr
from ...study.sweeps.point import point_ids
from ..context import Context
from ..output.tables import points_json, print_comparisons, print_diagnostics, print_points

_FOR_SWEEPS = ("axis", "point", "reference", "label", "width")


def _names(context: Context) -> list[str]:
    names: list[str] = context.arguments.files + context.arguments.results
    require(bool(names), "name a results file")
    return names


def _chosen(batches: list[Batch], points: list[str] | None) -> list[Batch]:
    unknown = set(points or ()).difference(*map(point_ids, batches))
    require(not unknown, f"there is no point {min(unknown, default='')}: transceiver report lists them")
    return [batch for batch in batches if not points or point_ids(batch) & set(points)]


def _comparisons(batches: list[Batch], points: list[PointResult], against: str) -> list[Comparison | None]:
    """Compare each point with the one of this ID, as its newest decoder counted it. That one itself gets None."""

    def batches_of(key: str, revision: int) -> list[Batch]:
        return [batch for batch in batches if batch.key == key and batch.revision == revision]

    newest = max(_chosen(batches, [against]), key=lambda batch: batch.revision)
    reference = batches_of(newest.key, newest.revision)
    return [
        None
        if (point.key, point.revision) == (newest.key, newest.revision)
        else compare_frames(batches_of(point.key, point.revision), reference)
        for point in points
    ]


def report(context: Context) -> None:
    arguments = context.arguments
    batches = read_batches(_names(context))
    points = results_by_point(_chosen(batches, arguments.point))
    comparisons = None if arguments.against is None else _comparisons(batches, points, arguments.against)
    stream = context.figures
    context.write_summary(points_json(points, {}, comparisons))
    print_points(points, {}, stream)
    print(file=stream)
    print_diagnostics(points, stream)
    if comparisons is not None:
        print(file=stream)
        print_comparisons(points, comparisons, stream)


def merge(context: Context) -> None:
    offered = _chosen(read_batches(_names(context)), context.arguments.point)
    results = open_results(context.arguments.output)
    before = sum(batch.counts.frames for batch in distinct(results.batches))
    rows = len(results.merge(offered))
    frames = sum(batch.counts.frames for batch in results.batches)
    print(f"added {rows} rows to {printable(context.arguments.output)}: it has {frames:,} frames, and had {before:,}")
    left_out = frames_in([*results.batches, *offered]) - frames
    if left_out:
        print(
            f"{left_out:,} frames are left out, as their rows overlap others in part: the sweep, run again, adds them"
        )


def _plot_run(context: Context, text: str, name: str) -> bool:
    """Draw a run's statistics, timeline or packet log. Return False if the file is none of those."""
    arguments = context.arguments
    has_packets = is_packet_log(text, name)
    has_timeline = not has_packets and is_timeline(text, name)
    intervals = None if has_packets or has_timeline else read_run_stats(text, name)
    if not (has_packets or has_timeline or intervals):
        return False
    from ...study.plots import canvas, packets, run, sequence

    require(
        len(_names(context)) == 1,
        "a run's --stats, --timeline or --packet-log is drawn on its own, except with --kind latency-cdf",
    )
    require(
        arguments.kind in (None, "all") and not any(getattr(arguments, name) for name in _FOR_SWEEPS),
        "--kind, --axis, --point, --reference, --label and --width are for sweeps",
    )
    require(has_timeline or not context.arguments.stretch, "--stretch is for a timeline")
    if has_packets:
        figure = packets.plot_packets(read_packet_log(text, name))
    elif has_timeline:
        figure = sequence.plot_sequence(*read_stretch(text, name, context.arguments.stretch))
    else:
        figure = run.plot_run(intervals or [])
    canvas.save(figure, context.arguments.output, context.arguments.title)
    print(f"wrote {printable(context.arguments.output)}")
    return True


def _plot_latencies(context: Context) -> None:
    from ...study.plots import canvas, results

    arguments = context.arguments
    require(
        not (arguments.axis or arguments.reference or arguments.stretch),
        f"--axis, --reference and --stretch are not for --kind {LATENCY_CDF}",
    )
    batches, runs = read_latencies(_names(context))
    with canvas.page_style(arguments.width):
        drawn = canvas.Canvas(width=arguments.width)
        results.plot_latencies(_chosen(batches, arguments.point), runs, drawn, arguments.label or ())
        canvas.save(drawn.figure, arguments.output, arguments.title)
    print(f"wrote {printable(arguments.output)}")


def plot(context: Context) -> None:
    batches = []
    path = Path(context.arguments.output)
    for file in _names(context):
        is_picture = Path(file).suffix.lower() in (".png", ".svg", ".pdf")
        require(not is_picture, f"{file} is taken for a file to read: name the picture with --output {file}")
    if context.arguments.kind == LATENCY_CDF:
        _plot_latencies(context)
        return
    for file in _names(context):
        data = read_bytes(file, MAX_RESULTS_BYTES)
        if _plot_run(context, decode_text(data, file, exact=False), file):
            return
        require(not context.arguments.stretch, "--stretch is for a timeline")
        batches += ResultsFile(file, data=data).batches
    require(bool(batches), f"there are no results in {', '.join(_names(context))}")
    points = results_by_point(_chosen(batches, context.arguments.point))
    if path.suffix.lower() == ".txt":
        is_styled = context.arguments.reference or context.arguments.label or context.arguments.width
        require(not is_styled, "--reference, --label and --width are for a picture, and this --output is text")
        curves = curves_of(with_finite_snr(points))
        names = [path.with_stem(f"{path.stem}-{n + 1}") for n in range(len(curves))] if len(curves) > 1 else [path]
        for name in set(names) - {path}:
            context.claims.write("--output", name)
        for name, (label, curve) in zip(names, curves.items(), strict=True):
            write_file(
                name,
                to_aff3ct(f"{context.arguments.title or 'Braided convolutional code'} {label}".strip(), curve).encode(),
            )
            print(f"wrote {printable(name)}")
        return

    from ...study.plots import canvas, results

    arguments = context.arguments
    with canvas.page_style(arguments.width):
        drawn = results.plot_points(
            points,
            canvas.Canvas(width=arguments.width),
            arguments.kind,
            usual_kind="all" if arguments.width is None else "ber",
            axis=arguments.axis,
            labels=arguments.label or (),
            references=[curve for name in arguments.reference or () for curve in read_reference(name)],
        )
        canvas.save(drawn.figure, path, arguments.title)
    print(f"wrote {printable(path)}")
