"""This module draws error propagation: burst lengths, errors by block, the two-state model, and one frame."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ...base.errors import require
from ...base.log import log
from ...measure.wording import counted
from ..statistics.bursts import BurstStatistics, TwoStateModel, frames_wrong_by_block, simulated_bler
from ..statistics.labels import legend_labels
from ..statistics.point_result import PointResult
from ..traces.frame_trace import LLR_BIN_EDGES, FrameTrace
from .canvas import Canvas, legend_entries, literal, look
from .curves import draw_estimates

_MAX_POINTS = 12
_MOST_LABELLED_LENGTHS = 16  # more bars than this have no room for a label each
_TITLE_CHARACTERS = 48


def _named(results: list[PointResult], *, needs_errors: bool = False) -> list[tuple[str, PointResult]]:
    """Name each point. Those with no error are left out, with a warning, only if they cannot be shown."""
    names = legend_labels(result.identity for result in results)
    errorless = [result.id for result in results if not result.counts.frame_errors]
    if errorless and (needs_errors or len(results) > _MAX_POINTS):
        results = [result for result in results if result.counts.frame_errors]
        require(bool(results), "no point has an error frame to show")
        log.warning("points_left_out", reason=f"{', '.join(errorless[:10])} have no error, and are not drawn")
    require(
        len(results) <= _MAX_POINTS, f"{len(results)} points have errors, and {_MAX_POINTS} fit: choose with --point"
    )
    named = []
    for result in results:
        snr = f"Eb/N0 {result.ebn0_db:.4g} dB, " if math.isfinite(result.ebn0_db) else ""
        named.append((literal(snr + names[result.identity]), result))
    return named


def _count_from_zero(panel: Axes, highest: float) -> None:
    panel.set_ylim(0, 1.08 * max(highest, 1))
    panel.yaxis.set_major_locator(MaxNLocator("auto", integer=True))


def _draw_burst_lengths(panel: Axes, bursts: BurstStatistics) -> None:
    """Draw a bar for each exact length: side by side if they are few, and else each at its place on the axis."""
    lengths = sorted(bursts.lengths)
    heights = [bursts.lengths[length] for length in lengths]
    if len(lengths) <= _MOST_LABELLED_LENGTHS:
        places = ticks = list(range(len(lengths)))
        labels = list(map(str, lengths))
        width = end_width = 0.8
        end = float(len(lengths))
        panel.set_xlim(min(-1, end - 5), end + 1)
    else:
        places = lengths
        ticks = [int(tick) for tick in MaxNLocator(6, integer=True).tick_values(0, lengths[-1]) if tick <= lengths[-1]]
        labels = list(map(str, ticks))
        width = max(0.8, lengths[-1] / 150)
        end_width = lengths[-1] / 20
        end = 1.15 * lengths[-1]
    panel.bar(places, heights, width, color="C0")
    panel.bar([end], [bursts.propagation_frames], end_width, color="C3", hatch="//")
    panel.set_xticks([*ticks, end], [*labels, "to end"], fontsize="x-small", rotation=90 if len(ticks) > 10 else 0)
    _count_from_zero(panel, max([*heights, bursts.propagation_frames]))


def plot_bursts(results: list[PointResult], canvas: Canvas) -> Canvas:
    """Draw a panel for each point, with how often each length of burst occurred."""
    named = _named(results)
    for panel, (label, result) in zip(canvas.lay_out(len(named)), named, strict=True):
        bursts = BurstStatistics.of(result)
        _draw_burst_lengths(panel, bursts)
        figures = f"largest {bursts.largest}, mean {bursts.mean:.1f}" if bursts.lengths else "no burst"
        if not result.counts.frame_errors:
            figures = "no error"
        panel.set(xlabel="length of a burst (blocks)", ylabel=f"count in {result.counts.frames:,} frames")
        panel.set_title(f"{textwrap.fill(label, _TITLE_CHARACTERS)}\n{figures}", fontsize="small")
    canvas.add_legend(
        {"bursts": Patch(color="C0"), "error propagation, to the frame's end": Patch(facecolor="C3", hatch="//")}
    )
    return canvas


def plot_blocks(results: list[PointResult], canvas: Canvas) -> Canvas:
    """Draw, for each place in a frame, the share of all frames in which the block there was wrong."""
    (panel,) = canvas.lay_out(1)
    for i, (label, result) in enumerate(_named(results)):
        frames = result.counts.frames
        shares = frames_wrong_by_block(result) / frames
        style = {"color": look(i)["color"], "linestyle": look(i)["linestyle"]}
        panel.plot(shares, drawstyle="steps-mid", label=f"{label}: {frames:,} frames", **style)
    panel.set(xlabel="block", ylabel="share of frames in which it is wrong", ylim=(0, None))
    canvas.add_legend(legend_entries(panel))
    return canvas


def plot_model(results: list[PointResult], canvas: Canvas) -> Canvas:
    results = [result for result in results if not result.has_recovery]
    require(bool(results), "the two-state model assumes no recovery, and every point has one")
    (panel,) = canvas.lay_out(1)
    for i, (label, result) in enumerate(_named(results, needs_errors=True)):
        model = TwoStateModel.fit(result)
        blocks = result.frame_blocks
        simulated = sorted({round(length) for length in np.geomspace(max(blocks // 100, 1), blocks, 7)})
        predicted = sorted({round(length) for length in np.geomspace(simulated[0], min(10 * blocks, 10**7), 30)})
        text = f"{label}: p={model.p:.2g}, q={model.q:.2g}"
        estimates = [simulated_bler(result, length) for length in simulated]
        draw_estimates(panel, [*simulated], estimates, look(i) | {"linestyle": "", "label": text})
        panel.plot(
            predicted, [model.bler(length) for length in predicted], color=f"C{i}", linestyle=look(i)["linestyle"]
        )
    panel.set(xscale="log", xlabel="frame length L (blocks)", ylabel="BLER: simulated (points) and model (lines)")
    canvas.add_legend(legend_entries(panel))
    return canvas


def _draw_superstates(panel: Axes, trace: FrameTrace) -> None:
    shown = trace.shown_blocks
    for encoder, line in enumerate(("-", "--")):
        parity = [trace.blocks[block].wrong_parity_bits[encoder] for block in shown]
        wrong = [block for block in shown if trace.blocks[block].wrong_registers[encoder]]
        colour = f"C{encoder}"
        panel.stairs(parity, _edges(shown), color=colour, linestyle=line, label=f"parity bits of encoder {encoder + 1}")
        heights = [parity[block - shown.start] for block in wrong]
        panel.plot(wrong, heights, "x", color=colour, markersize=4, label="its register, too")
    panel.set(xlabel="block", ylabel="decoded superstate: wrong bits")
    panel.legend(fontsize="x-small")


def _edges(blocks: range) -> list[float]:
    return [block - 0.5 for block in range(blocks.start, blocks.stop + 1)]


def plot_trace(trace: FrameTrace, canvas: Canvas) -> Canvas:
    """Draw a frame's errors, its mean |LLR|, its superstates, and the LLRs of three blocks round its first failure.

    On a single panel of the user's own, only the bit errors are drawn.
    """
    errors, *others = canvas.lay_out(1 if len(canvas.panels) == 1 else 6)
    shown = trace.shown_blocks
    bit_errors = trace.bit_errors[shown.start : shown.stop]
    errors.stairs(bit_errors, _edges(shown), fill=True, color="C3", edgecolor="C3", linewidth=1)
    errors.set(xlabel="block", ylabel="bit errors")
    if not others:
        return canvas
    reliability, superstate, *histograms = others
    threshold = trace.threshold
    reliability.plot(shown, [trace.blocks[block].mean_abs_llr for block in shown])
    reliability.axhline(threshold, color="black", linestyle="--", linewidth=1, label=f"θ = {threshold:g}")
    reliability.legend(fontsize="small")
    reliability.set(xlabel="block", ylabel="mean |LLR|", ylim=(0, 21))
    _draw_superstates(superstate, trace)
    for panel in (errors, reliability, superstate):
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    first = max(min((trace.first_failure or 0) - 1, shown.stop - len(histograms)), shown.start)
    for panel, number in zip(histograms, range(first, shown.stop), strict=False):
        panel.stairs(trace.blocks[number].llr_histogram, LLR_BIN_EDGES, fill=True)
        title = f"block {number}: {counted(trace.bit_errors[number], 'error')}"
        panel.set(xlabel="decision LLR", ylabel="bits", title=title)
    return canvas
