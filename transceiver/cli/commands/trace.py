"""This module runs `transceiver trace`."""

import json

from ...base.errors import require
from ...study.traces.frame_choice import choose_frame
from ...study.traces.frame_trace import LLR_BIN_EDGES, FrameTrace
from ..context import Context
from ..output.row_writers import TimelineWriter
from .sweep import settings_from

TRACE_FORMAT = 1


def _to_json(traced: FrameTrace) -> str:
    blocks = [
        {"bit_errors": errors, **block._asdict(), "iterations": iterations, "width": width}
        for errors, block, iterations, width in zip(
            traced.bit_errors, traced.blocks, traced.iterations, traced.widths, strict=True
        )
    ]
    frame = {"point": traced.point, "seed": traced.seed, "frame": traced.frame}
    return json.dumps({"format": TRACE_FORMAT, **frame, "llr_bin_edges": LLR_BIN_EDGES.tolist(), "blocks": blocks})


def trace(context: Context) -> None:
    arguments = context.arguments
    require(arguments.width is None or bool(arguments.output), "--width is for a picture: give --output")
    if arguments.output:
        from ...study.plots import canvas, diagnostics  # first, so that a missing extra is named before the work

        picture = canvas.Canvas(width=arguments.width)
    choice = choose_frame(settings_from(context), arguments.results, arguments.point, arguments.frame)
    traced = choice.trace(TimelineWriter(context).new_session())
    if arguments.stretch:
        traced = traced.narrowed_to(arguments.stretch)
    context.say(str(traced))
    context.write_summary(_to_json(traced))
    if arguments.output:
        title = traced.title if arguments.width is None else ""  # on a page, it belongs in the caption
        with canvas.page_style(arguments.width):
            canvas.save(diagnostics.plot_trace(traced, picture).figure, arguments.output, title)
