"""Plots from Python, and beside other tools' curves."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT
from matplotlib.figure import Figure

from transceiver import UsageError, plot, read_results, sweep, trace
from transceiver.measure.tally import Tally
from transceiver.study.formats.reference_curves import read_reference
from transceiver.study.plots.canvas import Canvas
from transceiver.study.plots.results import plot_points
from transceiver.study.results.batch import Burst, ErrorFrame
from transceiver.study.statistics.labels import legend_labels
from transceiver.study.statistics.point_result import PointResult
from transceiver.study.sweeps.point import Point

AFF3CT = """[metadata]
title=A turbo code

[trace]
# * Simulation ---
#  Es/N0 | Eb/N0 |  FRA |   BE |  FE |      BER |      FER ||  SIM_THR |    ET/RT
#   (dB) |  (dB) |      |      |     |          |          ||   (Mb/s) | (hhmmss)
   -4.77 |  0.00 |  100 | 5000 |  50 | 1.50e-01 | 5.00e-01 ||     6.77 | 00h00'00
   -4.27 |  0.50 | 1000 |   20 |  10 | 2.00e-04 | 1.00e-02 ||    38.64 | 00h00'01  x
# End of the simulation.
"""
CSV = "Eb/N0 (dB),BER,FER\n0.0,0.15,0.5\n0.5,2e-4,0.01\n"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    path = tmp_path_factory.mktemp("plots") / "r.csv"
    sweep(block_size=100, ebn0=[-1, 0, 6], recovery=["none", "resync"], blocks=20, frames=3, workers=1, results=path)
    return path


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_rows_and_their_file_give_the_same_curves_on_the_users_axes(results):
    rows = read_results(results)
    assert list(rows[0])[:5] == ["recovery", "ebn0", "ber", "bler", "fer"]
    for source in (rows, rows[::-1], results):
        axes = Figure().add_subplot()
        assert plot(source, ax=axes) is axes
        curve = next(each for each in axes.containers if each.get_label() == "no recovery")
        assert curve.lines[0].get_xydata().tolist() == [[row["ebn0"], row["ber"]] for row in rows[:2]]
        assert not any("bound" in text for text in legend_of(axes))


def test_a_point_with_no_error_is_hollow_and_a_bound_has_its_curves_colour(results):
    axes = plot(results, kind="bler", ax=Figure().add_subplot())
    errorless = next(line for line in axes.lines if line.get_fillstyle() == "none")
    assert (errorless.get_xydata().tolist(), errorless.get_transform()) == ([[6, 0]], axes.get_xaxis_transform())
    (bound,) = (line for line in axes.lines if "bound, 300 bits" in line.get_label())
    assert bound.get_color() == axes.containers[0].lines[0].get_color()


@pytest.mark.parametrize(
    "saved",
    [
        AFF3CT.encode(),
        AFF3CT.replace("\n", "\r\n").encode("utf-16"),
        CSV.encode("utf-8-sig"),
        ("My results\n" + CSV.replace(",", ";").replace(".", ",")).encode("utf-16"),
    ],
)
def test_a_reference_is_drawn_as_it_was_written(results, saved):
    Path("theirs.txt").write_bytes(saved)
    for kind, rates in (("ber", [0.15, 2e-4]), ("bler", [0.5, 0.01])):
        axes = plot(results, kind=kind, ax=Figure().add_subplot(), references="theirs.txt", labels=["a", "$b$", "_c"])
        (theirs,) = (line for line in axes.lines if line.get_label() == " _c")
        assert theirs.get_xydata().tolist() == [[0, rates[0]], [0.5, rates[1]]]
        assert legend_of(axes)[:3] == ["a", r"\$b\$", " _c"]


def test_labels_that_look_alike_are_one_curve():
    Path("theirs.csv").write_text("label,ebn0,ber\nK 1,0,0.1\nK\u00a01,1,0.01\n", encoding="utf-8")
    assert [curve.columns["ebn0"] for curve in read_reference("theirs.csv")] == [[0, 1]]


def test_our_own_export_and_the_5g_counts_are_references(results, cli):
    assert cli(f"plot {results} --output ours.txt")[0] == 0
    assert read_reference("ours-1.txt")[0].columns["ebn0"] == [-1, 0, 6]
    names = [curve.name for curve in read_reference(ROOT / "demos" / "ldpc-5g.csv")]
    assert names == ["5G NR LDPC, K = 3072", "5G NR LDPC, K = 8448"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("snr,ber\n1,0.1\n", "column Eb/N0"),
        ("label,ebn0,ber\na,1,0.1\nTotal,1,0.1\n", "line 3 is a row of totals"),
        ("esn0,ber\n1,0.1\n", "no column Eb/N0"),
        ("ebn0,ber\n1,12\n", "line 2: a ber of 12"),
        ("ebn0,ber\n0,5,0,1\n", "more cells"),
        ("ebn0,ber\nlow,0.1\n", "line 2: ebn0 is 'low'"),
        ("ebn0,fer\n1,0.1\n", "no error rate that a plot of the kind ber"),
    ],
)
def test_a_reference_that_cannot_be_drawn_is_named(results, text, cause):
    Path("theirs.csv").write_text(text)
    with pytest.raises(UsageError, match=cause):
        plot(results, ax=Figure().add_subplot(), references=["theirs.csv"])


def test_a_figure_is_as_wide_as_it_was_asked_to_be(results, cli):
    assert cli(f"plot {results} --width 3.5 --label Mine --output p.pdf")[0] == 0
    pdf = Path("p.pdf").read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1] == b"252"
    assert b"/Type3" not in pdf


def test_legends_use_words_and_name_the_papers_code():
    def named(*points):
        return list(legend_labels(Point.from_options(**options).key for options in points).values())

    assert named({}) == ["the paper's code"]
    assert named({"block_size": 512, "window": 6}, {"preset": "low-latency-2"}) == ["the paper's code", "low-latency-2"]
    assert named({}, {"max_window": 6, "recovery": "retransmit"}) == [
        "no extension, no recovery",
        "extension to 6, retransmission",
    ]


def test_all_three_rates_share_one_axis_with_a_colour_for_each_curve(results):
    rows = read_results(results)
    axes = plot(rows, kind="rates", ax=Figure().add_subplot())
    lines = [container.lines[0] for container in axes.containers]
    assert [(line.get_color(), line.get_linestyle()) for line in lines] == [
        (colour, style) for colour in ("C0", "C1") for style in ("-", "--", ":")
    ]
    for line, rate in zip(lines[3:], ("ber", "bler", "fer"), strict=True):
        assert line.get_xydata().tolist() == [[row["ebn0"], row[rate]] for row in rows[3:5]]
    assert legend_of(axes)[:5] == ["no recovery", "resync", "BER", "BLER", "FER"]


@pytest.mark.parametrize("kind", ["ber", "bler", "fer", "rates", "rate"])
@pytest.mark.parametrize("channel", [{"rayleigh": 1}, {"fade": (2, 3, 9)}])
def test_a_fading_channel_gets_no_theory_of_awgn(kind, channel):
    rows = sweep(block_size=100, ebn0=[4, 8], blocks=10, frames=2, workers=1, **channel)
    legend = legend_of(plot(rows, kind=kind, ax=Figure().add_subplot()))
    assert set(legend) <= {"the paper's code", "BER", "BLER", "FER"}


def test_the_uncoded_line_is_named_for_awgn_beside_a_fading_channel(results):
    rows = read_results(results) + sweep(block_size=100, ebn0=8, rayleigh=1, blocks=10, frames=2, workers=1)
    axes = plot(rows, ax=Figure().add_subplot())
    (uncoded,) = (line for line in axes.lines if line.get_label() == "uncoded, AWGN")
    assert np.interp(8, *uncoded.get_data()) == pytest.approx(1.9e-4, rel=0.03)


@pytest.mark.parametrize("kind", ["ber", "bler", "fer", "rates", "rate"])
def test_the_data_set_the_axis(kind):
    rows = sweep(block_size=100, ebn0=[0.4, 0.7], blocks=10, frames=2, workers=1)
    axes = plot(rows, kind=kind, ax=Figure().add_subplot())
    assert axes.get_xlim() == pytest.approx((0.4, 0.7), abs=0.02)
    assert kind == "rate" or "Shannon limit: -0.50 dB, off the axis" in legend_of(axes)


def point_with(*frames):
    """Make a point of ten frames of 100 blocks. Each wrong frame is a list of bursts, as (first block, length)."""
    error_frames = tuple(ErrorFrame(n, 9, tuple(Burst(*burst) for burst in bursts)) for n, bursts in enumerate(frames))
    counts = Tally(frames=10, blocks=1000, frame_errors=len(frames))
    return PointResult(Point.from_options(ebn0=len(frames)).key, counts, error_frames)


def test_bursts_have_their_exact_lengths_and_a_point_with_no_error_its_panel():
    wrong = point_with([(1, 2), (9, 14)], [(5, 2), (20, 3), (90, 10)])
    empty, full = plot_points([point_with(), wrong], Canvas(), "bursts").panels
    assert [label.get_text() for label in full.get_xticklabels()] == ["2", "3", "14", "to end"]
    assert [bar.get_height() for bar in full.patches] == [2, 1, 1, 1]
    assert empty.get_title().endswith("no error")
    assert [bar.get_height() for bar in empty.patches] == [0]


def test_many_lengths_of_burst_each_stand_at_their_place():
    lengths = range(3, 80, 4)
    (panel,) = plot_points([point_with(*([(0, length)] for length in lengths))], Canvas(), "bursts").panels
    assert [bar.get_center()[0] for bar in panel.patches[:-1]] == pytest.approx(lengths)


def test_errors_by_block_are_over_all_frames():
    (panel,) = plot_points([point_with([(1, 2)], [(2, 1), (98, 2)])], Canvas(), "blocks").panels
    assert panel.lines[0].get_ydata().tolist() == [0, 0.1, 0.2, *[0] * 95, 0.1, 0.1]


def test_a_trace_is_drawn_on_one_panel_or_six():
    frame = trace(block_size=100, ebn0=0, blocks=9)
    axes = plot(frame, ax=Figure().add_subplot())
    assert axes.patches[0].get_data().values.tolist() == frame.bit_errors
    assert len(plot(frame, ax=Figure().subplots(2, 3))) == 6


@pytest.mark.slow
def test_the_notebook_runs():
    """Its cells are plain Python, so they need no kernel."""
    cells = json.loads((ROOT / "demos" / "tour.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {"__name__": "__main__"}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert Path("figure.pdf").read_bytes().startswith(b"%PDF")
    assert sum(names["cured"].bit_errors) < sum(names["stalled"].bit_errors) / 5
