"""Pictures of error propagation: burst lengths, the two-state model, and one frame."""

import numpy as np

from ...base.errors import require
from ..bursts import BurstStatistics, TwoStateModel, simulated_bler
from ..frame_trace import LLR_BIN_EDGES, FrameTrace
from ..labels import legend_labels
from ..outcome import Outcome
from .canvas import Canvas, literal, look
from .curves import draw_estimates

_MAX_PANELS = 12


def _with_errors(outcomes: list[Outcome]) -> dict[str, Outcome]:
    names = legend_labels(outcome.identity for outcome in outcomes)
    chosen = {literal(f"Eb/N0 {o.ebn0_db:g} dB, {names[o.identity]}"): o for o in outcomes if o.counts.frame_errors}
    require(bool(chosen), "no point has an error frame to show")
    require(len(chosen) <= _MAX_PANELS, f"{len(chosen)} points have errors, and {_MAX_PANELS} fit: choose with --point")
    return chosen


def plot_bursts(outcomes: list[Outcome], canvas: Canvas) -> Canvas:
    chosen = _with_errors(outcomes)
    panels = canvas.lay_out(len(chosen))
    for panel, (label, outcome) in zip(panels, chosen.items(), strict=True):
        bursts = BurstStatistics.of(outcome)
        edges = 2 ** np.arange(max(bursts.largest, 1).bit_length() + 1)
        heights, _ = np.histogram(list(bursts.lengths.elements()), edges)
        panel.bar([f"{low}+" if low > 1 else "1" for low in edges[:-1]], heights, label="bursts")
        panel.bar(["to end"], [bursts.propagation_frames], color="C3", hatch="//", label="error propagation")
        panel.set(xlabel="length (blocks)", ylabel=f"count in {outcome.counts.frames:,} frames")
        panel.set_title(f"{label}\nlargest {bursts.largest}, mean {bursts.mean:.1f}", fontsize="small")
        panel.tick_params(axis="x", labelsize="x-small")
    panels[0].legend(fontsize="small")
    return canvas


def plot_model(outcomes: list[Outcome], canvas: Canvas) -> Canvas:
    outcomes = [outcome for outcome in outcomes if not outcome.has_recovery]
    require(bool(outcomes), "the two-state model assumes no recovery, and every point has one")
    (panel,) = canvas.lay_out(1)
    for i, (label, outcome) in enumerate(_with_errors(outcomes).items()):
        model = TwoStateModel.fit(outcome)
        blocks = outcome.frame_blocks
        simulated = sorted({round(length) for length in np.geomspace(max(blocks // 100, 1), blocks, 7)})
        predicted = sorted({round(length) for length in np.geomspace(simulated[0], min(10 * blocks, 10**7), 30)})
        text = f"{label}: p={model.p:.2g}, q={model.q:.2g}"
        draw_estimates(
            panel, [*simulated], [simulated_bler(outcome, n) for n in simulated], look(i) | {"linestyle": ""}, text
        )
        panel.plot(
            predicted, [model.bler(length) for length in predicted], color=f"C{i}", linestyle=look(i)["linestyle"]
        )
    panel.set(xscale="log", xlabel="frame length L (blocks)", ylabel="BLER: simulated (points) and model (lines)")
    handles, texts = panel.get_legend_handles_labels()
    canvas.add_legend(dict(zip(texts, handles, strict=True)))
    return canvas


def plot_trace(trace: FrameTrace, canvas: Canvas) -> Canvas:
    """On one panel of the user's own, only the bit errors."""
    errors, *others = canvas.lay_out(1 if len(canvas.panels) == 1 else 6)
    blocks = trace.blocks
    edges = np.arange(len(blocks) + 1) - 0.5
    errors.stairs(trace.bit_errors, edges, fill=True, color="C3", edgecolor="C3", linewidth=1)
    errors.set(xlabel="block", ylabel="bit errors")
    if not others:
        return canvas
    reliability, superstate, *histograms = others
    threshold = trace.threshold
    reliability.plot([block.mean_abs_llr for block in blocks])
    reliability.axhline(threshold, color="black", linestyle="--", linewidth=1, label=f"θ = {threshold:g}")
    reliability.legend(fontsize="small")
    reliability.set(xlabel="block", ylabel="mean |LLR|", ylim=(0, 21))
    for i in range(2):
        parity = np.array([block.wrong_parity_bits[i] for block in blocks])
        wrong = [number for number, block in enumerate(blocks) if block.wrong_registers[i]]
        superstate.stairs(
            parity, edges, color=f"C{i}", linestyle=("-", "--")[i], label=f"parity bits of encoder {i + 1}"
        )
        superstate.plot(wrong, parity[wrong], "x", color=f"C{i}", markersize=3, label="its register, too")
    superstate.set(xlabel="block", ylabel="decoded superstate: wrong bits")
    superstate.legend(fontsize="x-small")
    first = max(min((trace.first_failure or 0) - 1, len(blocks) - 3), 0)
    for panel, number in zip(histograms, range(first, len(blocks)), strict=False):
        panel.stairs(blocks[number].llr_histogram, LLR_BIN_EDGES, fill=True)
        panel.set(xlabel="decision LLR", ylabel="bits", title=f"block {number}: {trace.bit_errors[number]} errors")
    return canvas
