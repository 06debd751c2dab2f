"""One frame, replayed: its arrays, its stretch, and the same frame under another decoder."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import read_json
from matplotlib.figure import Figure

from transceiver import Code, DecoderConfig, UsageError, decode, encode, plot, sweep, trace

POINT = {"block_size": 100, "window": 4, "ebn0": 0.3, "blocks": 30}
FLAGS = "--block-size 100 --window 4 --ebn0 0.3 --blocks 30"
CODE = Code(block_size=100)


@pytest.fixture
def point():
    """The ID of a point in r.csv that has errors, beside one that has none."""
    rows = sweep(**POINT | {"ebn0": [0.3, 9.0]}, frames=6, workers=1, results="r.csv")
    assert [bool(row["bit_errors"]) for row in rows] == [True, False]
    return rows[0]["point"]


def test_the_arrays_are_what_was_sent_received_and_decided():
    frame = trace(**POINT, frame=1)
    assert (frame.sent.shape, frame.channel_llrs.shape, frame.llrs.shape) == ((30, 100), (33, 3, 100), (30, 100))
    assert ((frame.llrs < 0) != frame.sent).sum(axis=1).tolist() == frame.bit_errors
    assert any(frame.bit_errors)
    assert np.abs(frame.llrs).mean(axis=1) == pytest.approx([block.mean_abs_llr for block in frame.blocks], abs=1e-3)

    towards_the_truth = frame.channel_llrs[:30] * (1 - 2.0 * encode(frame.sent, CODE))
    esn0 = 10**0.03 / 3
    assert towards_the_truth.mean() == pytest.approx(4 * esn0, rel=0.04)
    assert towards_the_truth.var() == pytest.approx(8 * esn0, rel=0.05)


def test_the_channel_llrs_decode_to_the_same_decisions():
    frame = trace(**POINT, schedule="paper", iterations=3)
    again = decode(frame.channel_llrs, CODE, DecoderConfig(window=4, schedule="paper", iterations=3), soft=True)
    assert again[:30] == pytest.approx(frame.llrs, abs=0.01)


def test_the_channel_llrs_lack_what_was_punctured_and_have_the_repairs():
    punctured = trace(**POINT | {"ebn0": 6}, rate="1/2")
    assert (punctured.channel_llrs != 0).sum(axis=(1, 2)).tolist() == [200] * 33
    repaired = trace(**POINT | {"ebn0": 6}, rate="1/2", recovery="repeat", fade=(10, 3, 15))
    assert not any(repaired.bit_errors)
    assert np.count_nonzero(repaired.channel_llrs[10]) > 200 == np.count_nonzero(repaired.channel_llrs[20])


def test_iterations_and_widths_are_of_each_block():
    """With τ = 1, only the first faded block extends the window: 2 iterations at each of 4, 5 and 6 blocks."""
    options = {"schedule": "paper", "iterations": 2, "max_window": 6, "span": 1, "fade": (5, 3, 60)}
    frame = trace(**POINT | {"ebn0": 12, "blocks": 6}, **options)
    assert frame.widths == [4, 4, 4, 4, 4, 6]
    assert frame.iterations == [2, 2, 2, 2, 2, 2 * (4 + 5 + 6) / 4]


def test_a_frame_too_large_for_its_arrays_is_refused(monkeypatch):
    monkeypatch.setattr("transceiver.study.traces.frame_trace.MAX_ARRAY_BITS", 2999)
    with pytest.raises(UsageError, match="this frame has 3,000: trace fewer blocks"):
        _ = trace(**POINT).sent


def test_a_frame_from_results_is_the_commands(point, cli):
    frame = trace(results=Path("r.csv"))
    assert frame.point == point
    assert f"{frame}\n" == cli("trace --results r.csv")[1]
    assert trace(results="r.csv", point=point, frame=3) == trace(**POINT, frame=3)


@pytest.mark.parametrize("change", [{"iterations": 1}, {"window": 7}, {"schedule": "paper"}, {"max_window": 8}])
def test_decoder_options_override_the_points(point, cli, change):
    ((name, value),) = change.items()
    changed = trace(results="r.csv", point=point, frame=1, **change)
    assert changed.blocks == trace(**POINT | change, frame=1).blocks != trace(**POINT, frame=1).blocks
    status, out, errors = cli(f"trace --results r.csv --frame 1 --{name.replace('_', '-')} {value}")
    assert (status, out, errors) == (0, f"{changed}\n", "")
    assert f"seed 1, with {name}={value}:" in out


def test_a_points_own_extension_outlasts_another_window():
    sweep(**POINT, max_window=9, span=1, frames=2, workers=1, results="r.csv")
    changed = trace(results="r.csv", frame=1, window=5)
    assert changed.blocks == trace(**POINT | {"window": 5}, max_window=9, span=1, frame=1).blocks
    assert max(changed.widths) == 9


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"ebn0": 2}, "not --ebn0"), ({"window": [3, 4]}, "single values"), ({"point": "p0"}, "no such point")],
)
def test_what_cannot_override_a_point_is_named(point, options, cause):
    with pytest.raises(UsageError, match=cause):
        trace(results="r.csv", **options)


@pytest.mark.parametrize(("stretch", "blocks"), [("3:20", range(3, 21)), ("1s:2.5s", range(3, 9)), ("28:99", [28, 29])])
def test_a_stretch_chooses_the_blocks_that_are_printed(cli, stretch, blocks):
    """At 1,000 symbols a second, block n is on the air from 0.3 n seconds."""
    _, out, _ = cli(f"trace {FLAGS} --symbol-rate 1k --stretch {stretch} --summary s.json")
    assert [int(line.split()[0]) for line in out.splitlines()[2:]] == list(blocks)
    assert len(read_json("s.json")["blocks"]) == 30


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--stretch 40:50", "none in that stretch"), ("--stretch 1s:2s", "no --symbol-rate"), ("--width 3", "--output")],
)
def test_a_stretch_or_a_width_that_cannot_be_used_is_named(cli, flags, cause):
    status, _, errors = cli(f"trace {FLAGS} {flags}")
    assert (status, cause in errors) == (2, True)


def test_a_stretch_is_drawn_alone_at_the_width_asked_for(cli):
    frame = trace(**POINT | {"ebn0": 6}, fade=[(3, 1, 30), (20, 1, 30)], recovery="resync", failures=1)
    errors, _, _, *histograms = plot(frame.narrowed_to((15, 25)), ax=Figure().subplots(2, 3))
    assert errors.patches[0].get_data().values.tolist() == frame.bit_errors[15:26]
    assert [panel.get_title().partition(":")[0] for panel in histograms] == ["block 19", "block 20", "block 21"]
    assert cli(f"trace {FLAGS} --stretch 3:9 --width 7 --output p.pdf")[0] == 0
    assert re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", Path("p.pdf").read_bytes())[1] == b"504"
