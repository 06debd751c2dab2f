"""transceiver trace"""

import argparse
import json
from dataclasses import replace

from ...base.errors import require
from ...base.log import log
from ...decoder.config import REVISION
from ...options.code_options import FILE_OPTIONS
from ...options.definitions import LOG_OPTIONS
from ...study.counts import Batch
from ...study.overlaps import distinct
from ...study.plan import plan
from ...study.point import Point, point_id, point_ids
from ...study.results import read_batches
from ...study.trace import LLR_BIN_EDGES, trace_frame
from ..reporting import figure_stream, write_summary
from ..row_files import TimelineWriter
from ..tables import print_table
from .sweep import settings_from

TRACE_FORMAT = 1
_BLOCKS_BEFORE, _BLOCKS_SHOWN = 2, 12


def _choose(arguments: argparse.Namespace) -> tuple[Point, int, Batch | None]:
    """The point, the frame, and the row that counted it."""
    settings = settings_from(arguments)
    if arguments.results is None:
        require(arguments.point is None, "--point needs --results")
        points = list(plan([{}], settings))
        require(len(points) == 1, "a trace is of one point: give single values, not lists")
        return points[0], arguments.frame or 0, None

    seeds = settings.pop("seed", None)
    files = {name: settings.pop(name)[0] for name in (*FILE_OPTIONS, *LOG_OPTIONS) if name in settings}
    require(not settings, "with --results the options come from the file: choose with --point, --seed and --frame")
    batches = [
        batch for batch in distinct(read_batches([arguments.results]))
        if arguments.point in (None, *point_ids(batch)) and (seeds is None or batch.seed in seeds)
    ]  # fmt: skip
    require(bool(batches), f"{arguments.results} has no such point: transceiver report lists them")
    first = next((batch for batch in batches if batch.counts.error_frames), batches[0])
    frame = (
        min((bad.frame for bad in first.counts.error_frames), default=0) if arguments.frame is None else arguments.frame
    )
    row = next((b for b in [first, *batches] if (b.key, b.seed) == (first.key, first.seed) and frame in b.frames), None)
    return replace(Point.from_key(first.key, first.seed, **files), noise_key=row.noise_key if row else ""), frame, row


def trace(arguments: argparse.Namespace) -> None:
    if arguments.output:
        from ...study.plots import canvas, diagnostics  # first, so that a missing extra is named before the work
    point, frame, row = _choose(arguments)
    write_rows = TimelineWriter(arguments.outlets, arguments.timeline).new_session()
    result, stream = trace_frame(point, frame, write_rows), figure_stream(arguments)
    errors, title = result.bit_errors, f"frame {frame} of point {point_id(point.key)}, seed {point.seed}"
    print(f"{title}: {sum(errors):,} bit errors in {sum(map(bool, errors)):,} of {len(errors):,} blocks", file=stream)
    counted = sum(bad.bit_errors for bad in row.counts.error_frames if bad.frame == frame) if row else sum(errors)
    if row and counted != sum(errors):
        note = (
            f"decoder revision {row.revision} counted {counted:,} bit errors in this frame; this is revision {REVISION}"
        )
        log.warning("frame_differs", reason=note)
    first = max((result.first_failure or 0) - _BLOCKS_BEFORE, 0)
    rows = (
        [number, errors[number], f"{block.mean_abs_llr:.1f}", *block.wrong_parity_bits, sum(block.wrong_registers)]
        for number, block in enumerate(result.blocks[first : first + _BLOCKS_SHOWN], first)
    )
    print_table(("block", "bit errors", "mean |LLR|", "wrong in v1", "wrong in v2", "wrong registers"), rows, stream)
    blocks = [{"bit_errors": count, **block._asdict()} for count, block in zip(errors, result.blocks, strict=True)]
    record = {"point": point_id(point.key), "seed": point.seed, "frame": frame, "llr_bin_edges": LLR_BIN_EDGES.tolist()}
    write_summary(arguments, json.dumps({"format": TRACE_FORMAT, **record, "blocks": blocks}))
    if arguments.output:
        canvas.save(diagnostics.plot_trace(result, point.config.decoder.threshold), arguments.output, title)
