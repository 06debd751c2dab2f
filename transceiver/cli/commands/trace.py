"""transceiver trace"""

import json
from dataclasses import replace
from typing import NamedTuple

from ...base.errors import require
from ...base.log import log
from ...decoder.decoder_config import REVISION
from ...options.code_options import FILE_OPTIONS
from ...options.definitions import LOG_OPTIONS
from ...study.batch import Batch, ErrorFrame
from ...study.bursts import propagation_start
from ...study.frame_trace import LLR_BIN_EDGES, trace_frame
from ...study.frames import bursts_in
from ...study.overlaps import distinct
from ...study.plan import plan
from ...study.point import Point, point_id, point_ids, todays_key
from ...study.results import read_batches
from ..context import Context
from ..row_writers import TimelineWriter
from .sweep import settings_from

TRACE_FORMAT = 1


class _Choice(NamedTuple):
    point: Point
    point_id: str
    frame: int
    row: Batch | None  # that counted the frame


def _propagating_frames(batch: Batch) -> list[int]:
    frame_blocks = batch.counts.blocks // batch.counts.frames
    return [bad.frame for bad in batch.error_frames if propagation_start(bad, frame_blocks) is not None]


def _choose(context: Context) -> _Choice:
    settings = settings_from(context)
    if context.arguments.results is None:
        require(context.arguments.point is None, "--point needs --results")
        points = list(plan([{}], settings))
        require(len(points) == 1, "a trace is of one point: give single values, not lists")
        return _Choice(points[0], point_id(points[0].key), context.arguments.frame or 0, None)

    seeds = settings.pop("seed", None)
    files = {name: settings.pop(name)[0] for name in (*FILE_OPTIONS, *LOG_OPTIONS) if name in settings}
    require(not settings, "with --results the options come from the file: choose with --point, --seed and --frame")
    batches = [
        batch
        for batch in distinct(read_batches([context.arguments.results]))
        if context.arguments.point in (None, *point_ids(batch)) and (seeds is None or batch.seed in seeds)
    ]
    require(bool(batches), f"{context.arguments.results} has no such point: transceiver report lists them")
    # The newest decoder's errors are the likeliest to recur.
    batches.sort(key=lambda batch: batch.revision, reverse=True)
    newest = [batch for batch in batches if batch.revision == batches[0].revision]
    with_propagation = [batch for batch in newest if _propagating_frames(batch)]
    with_errors = [batch for batch in batches if batch.error_frames]
    first = (with_propagation or with_errors or batches)[0]
    frame = context.arguments.frame
    if frame is None:
        frame = min(_propagating_frames(first) or [bad.frame for bad in first.error_frames], default=0)
    same_point = [batch for batch in [first, *batches] if (batch.key, batch.seed) == (first.key, first.seed)]
    row = next((batch for batch in same_point if frame in batch.frames), None)
    point = Point.from_key(todays_key(first.key, (row or first).revision), first.seed, **files)
    return _Choice(replace(point, noise_key=row.noise_key if row else ""), point_id(first.key), frame, row)


def _warn_if_errors_differ(row: Batch, frame: int, errors: list[int]) -> None:
    counted = next((bad for bad in row.error_frames if bad.frame == frame), ErrorFrame(frame, 0, ()))
    if counted == ErrorFrame(frame, sum(errors), bursts_in(errors)):
        return
    if row.revision == REVISION:
        cause = "another kind of processor can tip a marginal block"
    else:
        cause = f"that was decoder revision {row.revision}, and this is revision {REVISION}"
    log.warning(
        "frame_differs",
        reason=f"this is the same frame, but not the same errors: the results have {counted.bit_errors:,} bit errors "
        f"in {counted.block_errors:,} blocks; {cause}",
    )


def trace(context: Context) -> None:
    if context.arguments.output:
        from ...study.plots import canvas, diagnostics  # first, so that a missing extra is named before the work
    point, name, frame, row = _choose(context)
    write_rows = TimelineWriter(context).new_session()
    result = replace(trace_frame(point, frame, write_rows), point=name)
    errors = result.bit_errors
    context.say(str(result))
    if row is not None:
        _warn_if_errors_differ(row, frame, errors)
    blocks = [{"bit_errors": count, **block._asdict()} for count, block in zip(errors, result.blocks, strict=True)]
    record = {"point": name, "seed": point.seed, "frame": frame, "llr_bin_edges": LLR_BIN_EDGES.tolist()}
    context.write_summary(json.dumps({"format": TRACE_FORMAT, **record, "blocks": blocks}))
    if context.arguments.output:
        canvas.save(diagnostics.plot_trace(result, canvas.Canvas()).figure, context.arguments.output, result.title)
