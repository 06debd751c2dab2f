"""A user's own channel, and the comparison of two points frame by frame."""

import auditor
import numpy as np
import pytest
from helpers import SMALL, counts, read_json, traced
from hypothesis import given, settings
from links import links

from transceiver import UsageError, plot, run_link, sweep, trace
from transceiver.measure.tally import Tally
from transceiver.study.results.batch import Batch, Burst, ErrorFrame
from transceiver.study.statistics.paired import compare_frames, exact_paired_test

UNKNOWN = dict.fromkeys(("capacity", "gaussian_capacity", "share_of_capacity"))


@settings(max_examples=25)
@given(links())
def test_a_channel_that_changes_nothing_is_called_for_each_transmission_and_changes_no_count(options):
    seen = []

    def watching(transmission):
        seen.append((transmission.block, transmission.start, len(transmission.symbols)))
        return transmission.llrs

    rows, summary = traced(**options, channel=watching)
    expected_rows, expected = traced(**options)
    assert rows == expected_rows
    assert counts(summary) == counts(expected) | UNKNOWN
    on_air = [(row["block"], row["start"], row["end"] - row["start"]) for row in auditor.Run(rows, summary).air]
    assert seen == on_air[: len(seen)]


@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
def test_a_transmission_has_what_was_sent_what_was_heard_and_a_demapper(modulation):
    seen = []
    run_link(**SMALL, modulation=modulation, esn0=7, blocks=1, channel=lambda each: seen.append(each) or each.llrs)
    first = seen[0]
    noise = first.received - first.symbols
    assert np.mean(abs(first.symbols) ** 2) == pytest.approx(1, abs=0.1)
    assert np.var(noise.real) == pytest.approx(0.5 / 10**0.7, rel=0.2)
    assert first.esn0_db == pytest.approx(7)
    assert first.demap(first.received, 7) == pytest.approx(first.llrs, abs=1e-3)
    assert len({first.rng.random(), seen[1].rng.random(), np.random.default_rng(1).random()}) == 3


def test_the_receiver_gets_the_channels_llrs():
    def erasing(transmission):
        return transmission.llrs * (transmission.rng.random(transmission.llrs.shape) >= 0.4)

    summary = run_link(**SMALL, channel=erasing, rate="auto", esn0=20, blocks=40)
    assert summary.raw_ber == pytest.approx(0.2, abs=0.01)
    assert summary.block_errors == 0
    assert 0.35 < summary.effective_rate < 0.6


def test_state_starts_afresh_in_each_frame_wherever_it_is_kept():
    calls = []

    def first_three_inverted(transmission):
        calls.append(1)
        return transmission.llrs * (-1 if len(calls) <= 3 else 1)

    options = {**SMALL, "ebn0": 5, "blocks": 10, "channel": first_three_inverted}
    (row,) = sweep(**options, frames=4, workers=1)
    assert (row["frame_errors"], row["capacity"], row["share_of_capacity"]) == (4, None, None)
    assert trace(**options).bit_errors == trace(**options).bit_errors != [0] * 10
    assert [line.get_label() for line in plot([row]).lines if not line.get_label().startswith("_")] == []


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        (lambda each: None, "returned nothing"),
        (lambda each: each.llrs[1:], r"1,500 real LLRs for block 0, and returned float32 in shape \(1499,\)"),
        (lambda each: each.llrs * np.nan, "NaN"),
        (lambda each: each.llrs > 0, "returned bool"),
        (lambda each: each.demap([1, 2], 0), "one finite sample for each"),
    ],
)
def test_a_wrong_answer_names_the_channel(channel, cause):
    with pytest.raises(UsageError, match=f"the channel lambda.*{cause}"):
        run_link(**SMALL, channel=channel, blocks=1)


def test_a_name_is_no_channel():
    with pytest.raises(UsageError, match="only a program can give a channel"):
        run_link(channel="erasures", blocks=1)


@pytest.mark.parametrize(("cured", "harmed", "p_value"), [(0, 0, 1), (3, 0, 0.25), (1, 9, 22 / 1024), (4, 4, 1)])
def test_the_paired_test_is_the_two_sided_binomial(cured, harmed, p_value):
    assert exact_paired_test(cured, harmed) == p_value


def test_only_frames_that_both_points_ran_are_compared():
    def batch(key, seed, frames, wrong):
        errors = tuple(ErrorFrame(frame, 1, (Burst(0, 1),)) for frame in wrong)
        return Batch(key, seed, frames.start, Tally(frames=len(frames)), errors)

    ours = [batch("a", 1, range(10), [2, 5]), batch("a", 1, range(10, 20), [19]), batch("a", 2, range(9), [1])]
    theirs = [batch("b", 1, range(4, 15), [5, 6, 7, 14])]
    assert compare_frames(ours, theirs)[1:] == (11, 3, 0, 0.25)
    assert compare_frames(theirs, ours)[1:] == (11, 0, 3, 0.25)


def test_report_against_a_point(cli):
    none, repeat = sweep(
        **SMALL, ebn0=3, fade="2:2:9", recovery=["none", "repeat"], blocks=8, frames=6, results="r.csv"
    )
    status, out, _ = cli(f"report r.csv --against {none['point']} --summary r.json")
    assert (status, "cured" in out, repeat["frame_errors"]) == (0, True, 0)
    expected = {"point": none["point"], "frames": 6, "cured": 6, "harmed": 0, "p_value": 1 / 32}
    assert [point["against"] for point in read_json("r.json")["points"]] == [None, expected]
    assert "there is no point p0" in cli("report r.csv --against p0")[2]
