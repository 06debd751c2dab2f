"""Draw every measured figure of the paper: python demos/paper/figures.py [--output FOLDER] [--results FOLDER]

The curves and the histograms come from the counts that are kept in demos/paper/results, or from those of count.py. The
figures of single frames are replayed from their seeds. Each file is named for its figure's number in the paper.
"""

import argparse
import csv
import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np

from transceiver import plot, read_results, trace

ESN0_OVER_EBN0_DB = 10 * np.log10(1 / 3)
SHORTEST_PROPAGATION = 50  # blocks; a shorter one makes a poor picture

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("paper-figures"), help="where the pictures go")
parser.add_argument("--results", type=Path, default=Path(__file__).with_name("results"), help="where the counts are")
arguments = parser.parse_args()
plt.switch_backend("agg")


class Burst(NamedTuple):
    """Wrong blocks in a row, in one frame of a sweep."""

    frame: int
    first: int
    length: int


def results_of(experiment: str) -> Path:
    return arguments.results / f"{experiment}.csv"


@cache
def all_rows(experiment: str) -> list[dict[str, Any]]:
    return read_results(results_of(experiment))


def rows(experiment: str, **options: Any) -> list[dict[str, Any]]:
    """Return the points of an experiment that have these options."""
    return [row for row in all_rows(experiment) if all(row[name] == value for name, value in options.items())]


def bursts(experiment: str, point: str) -> list[Burst]:
    """Return every burst of one point, from the column `error_frames` of its results file."""
    with results_of(experiment).open(newline="", encoding="utf-8") as file:
        frames = [word for row in csv.DictReader(file) if row["point"] == point for word in row["error_frames"].split()]
    return sorted(
        Burst(int(frame[1:].partition(":")[0]), int(first), int(length))
        for frame in frames
        for first, length in re.findall(r"@(\d+)\+(\d+)", frame)
    )


def save(figure: Any, name: str, title: str) -> None:
    figure.suptitle(title)
    path = arguments.output / f"{name}.png"
    figure.savefig(path, dpi=110)
    plt.close(figure)
    print("wrote", path, flush=True)


def draw_rates(name: str, title: str, points: list[dict[str, Any]], *, with_esn0: bool = False) -> None:
    axes = plot(points, kind="rates")
    if with_esn0:  # the paper's axis, where retransmission makes the true Eb/N0 depend on the noise
        conversions = (lambda db: db + ESN0_OVER_EBN0_DB, lambda db: db - ESN0_OVER_EBN0_DB)
        axes.secondary_xaxis("top", functions=conversions).set_xlabel("Es/N0 (dB)")
    save(axes.figure, name, title)


def draw_error_rates() -> None:
    large = [*rows("example1"), *rows("example3", window=3)]
    draw_rates("fig04-waterfall", "T = 8000", [row for row in large if row["max_window"] == 3])
    draw_rates("fig07-frame-length", "Example 2: frames of three lengths, T = 1000", rows("example2"))
    draw_rates("fig17a-extension", "Window extension, T = 8000", large)
    draw_rates("fig17b-extension", "Window extension, T = 500", rows("combined", recovery="none"))
    for part, size, experiment in (("a", 8000, "example5"), ("b", 500, "example6")):
        unaided = rows(experiment, recovery="none")
        resync = rows(experiment, recovery="resync")
        draw_rates(f"fig21{part}-resync", f"Resynchronization, T = {size}", unaided + resync)
        retransmit = rows(experiment, recovery="retransmit")
        alike = [row for row in resync if row["failures"] == retransmit[0]["failures"]]
        title = f"Resynchronization and retransmission, T = {size}"
        draw_rates(f"fig23{part}-retransmission", title, unaided + alike + retransmit, with_esn0=True)
    for part, recovery in (("a", "resync"), ("b", "retransmit")):
        points = rows("combined", max_window=6) + rows("combined", recovery=recovery)
        draw_rates(f"fig22{part}-extension-and-{recovery}", f"Window extension and {recovery}, T = 500", points)
    draw_rates("fig25-stopping-rule", "The soft-BER stopping rule, T = 500", rows("stopping"))
    axes = plot(rows("stopping"), kind="iterations")
    save(axes.figure, "fig26-stopping-rule-iterations", "The soft-BER stopping rule, T = 500")


def draw_error_frames() -> None:
    axes = plot(results_of("example3"), kind="blocks")
    save(axes.figure, "fig05b-errors-by-block", "Errors by block over all frames, T = 8000")
    for name, title, experiment in (
        ("fig08-fig18-bursts", "Example 3: error frames, T = 8000", "example3"),
        ("fig12-fig20-bursts", "Example 4: error frames, T = 100", "example4"),
        ("fig19-bursts", "Table I: error frames, T = 500", "table1"),
        ("fig24-bursts", "Example 6: error frames, T = 500, Es/N0 = −4 dB", "example6_bursts"),
    ):
        save(np.ravel(plot(results_of(experiment), kind="bursts"))[0].figure, name, title)


def draw_llrs(panel: Any, frame: Any, blocks: range) -> None:
    """Draw the decision LLR of every bit of some blocks, with the wrong bits in red."""
    llrs = frame.llrs[blocks.start : blocks.stop].ravel()
    is_wrong = (llrs < 0) != frame.sent[blocks.start : blocks.stop].ravel()
    places = blocks.start - 0.5 + np.arange(len(llrs)) / frame.llrs.shape[1]
    panel.plot(places[~is_wrong], llrs[~is_wrong], ".", markersize=1.5, label="right")
    panel.plot(places[is_wrong], llrs[is_wrong], ".", markersize=3, color="C3", label="wrong")
    panel.set(xlabel="block", ylabel="decision LLR", xticks=blocks[:: len(blocks) // 12 + 1])
    panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, markerscale=4, frameon=False, borderaxespad=0)


def draw_llrs_round(name: str, frame: Any, block: int) -> None:
    blocks = range(max(block - 1, 0), min(block + 2, len(frame.bit_errors)))
    figure, panel = plt.subplots(figsize=(8, 4.5), layout="constrained")
    draw_llrs(panel, frame, blocks)
    errors = ", ".join(str(frame.bit_errors[each]) for each in blocks)
    save(figure, name, f"Frame {frame.frame}, T = 8000: blocks with {errors} bit errors")


def draw_frames_of_example_3() -> None:
    """Draw the first frame whose errors propagate, and the first with a single wrong block."""
    (point,) = rows("example3", window=3, max_window=3)
    source = {"results": results_of("example3"), "point": point["point"]}
    found = bursts("example3", point["point"])
    to_the_end = [burst for burst in found if burst.first + burst.length == point["frame_blocks"]]
    propagation = next((burst for burst in to_the_end if burst.length >= SHORTEST_PROPAGATION), None)
    if propagation is None:
        print("left out figures 5a, 9 and 10: no frame of Example 3 has error propagation")
    else:
        frame = trace(**source, frame=propagation.frame)
        title = f"Frame {frame.frame}, T = 8000"
        figure, panel = plt.subplots(figsize=(8, 4.5), layout="constrained")
        save(plot(frame, ax=panel).figure, "fig09-errors-in-a-frame", title)
        draw_llrs_round("fig10-llrs-at-propagation", frame, propagation.first)
        figure, panel = plt.subplots(figsize=(8, 4.5), layout="constrained")
        for iterations, line in ((20, "-"), (30, "--")):
            uniform = trace(**source, frame=propagation.frame, schedule="paper", iterations=iterations)
            label = f"I2 = {iterations}: {sum(map(bool, uniform.bit_errors))} wrong blocks"
            panel.plot(uniform.bit_errors, line, drawstyle="steps-mid", linewidth=1, label=label)
        panel.set(xlabel="block", ylabel="bit errors")
        panel.legend()
        save(figure, "fig05a-more-iterations", f"{title}, with the paper's schedule")
    single = next((burst for burst in found if burst.length == 1), None)
    if single is None:
        print("left out figure 11: no frame of Example 3 has a single wrong block")
    else:
        draw_llrs_round("fig11-llrs-at-a-single-error", trace(**source, frame=single.frame), single.first)


def draw_burst_of_example_4() -> None:
    """Draw the burst whose length is nearest to that of the paper's, which has 14 blocks."""
    (point,) = rows("example4", max_window=14)
    burst = min(bursts("example4", point["point"]), key=lambda each: abs(each.length - 14), default=None)
    if burst is None:
        print("left out figures 13 to 15: no frame of Example 4 has an error")
        return
    frame = trace(results=results_of("example4"), point=point["point"], frame=burst.frame)
    blocks = range(max(burst.first - 2, 0), min(burst.first + burst.length + 2, len(frame.bit_errors)))
    title = f"Frame {frame.frame}, T = 100: a burst of {burst.length} blocks"

    figure, (errors, llrs) = plt.subplots(2, figsize=(9, 6), sharex=True, layout="constrained")
    errors.bar(blocks, [frame.bit_errors[block] for block in blocks], color="C3")
    errors.set(ylabel="bit errors")
    draw_llrs(llrs, frame, blocks)
    save(figure, "fig13-a-burst", title)

    # A block's trace has the superstate that it hands on, which is the next block's input.
    receiving = [block + 1 for block in blocks]
    figure, panels = plt.subplots(2, 2, figsize=(10, 6), sharex=True, sharey="row", layout="constrained")
    for encoder, (parity, register) in enumerate(panels.T):
        parity.bar(receiving, [frame.blocks[block].wrong_parity_bits[1 - encoder] for block in blocks])
        parity.set(title=f"encoder {encoder + 1}", ylabel="wrong bits in its parity input")
        register.bar(receiving, [frame.blocks[block].wrong_registers[encoder] for block in blocks], color="C1")
        register.set(xlabel="block", ylabel="its initial state", xticks=receiving[::3])
        register.set_yticks([0, 1], ["right", "wrong"])
    save(figure, "fig14-fig15-superstates", title)


arguments.output.mkdir(parents=True, exist_ok=True)
draw_error_rates()
draw_error_frames()
draw_frames_of_example_3()
draw_burst_of_example_4()
