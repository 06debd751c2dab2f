"""Algorithms 2 and 3, rule by rule, with w = 3."""

import math

import pytest
from helpers import simulate
from scripted import run_script, weak


def resync(reliability, **options):
    return run_script(reliability, recovery="resync", **options)


@pytest.mark.parametrize(("mean_abs_llr", "flagged"), [(9.99, [2]), (10.01, [])])
def test_a_block_fails_below_theta(mean_abs_llr, flagged):
    assert resync({2: mean_abs_llr}).flagged == flagged


def test_a_block_at_theta_does_not_fail():
    assert simulate(block_size=64, ebn0=math.inf, threshold=20, blocks=5, recovery="resync").flagged_blocks == 0


@pytest.mark.parametrize("failures", [1, 2, 3])
def test_it_takes_nr_failures_and_then_the_window_is_decided_as_it_stands(failures):
    assert not resync(weak(*range(2, 1 + failures)), failures=failures).incidents
    run = resync(weak(*range(2, 2 + failures)), failures=failures)
    assert run.incidents == [("resync", 4 + failures, 0)]
    assert run.flagged == list(range(2, 4 + failures))
    assert run.sent == [(int(block >= 4 + failures), block) for block in range(12)]
    assert run.summary.effective_rate == pytest.approx(1 / 3)


def test_a_good_block_resets_the_count():
    run = resync(weak(2, 4, 6))
    assert (run.incidents, run.flagged) == ([], [2, 4, 6])


def test_a_restart_resets_the_count():
    assert resync(weak(2, 3, 6)).incidents == [("resync", 6, 0)]


def test_after_an_extension_the_restart_is_still_behind_w_init():
    run = resync(weak(2), failures=1, max_window=5, span=1)
    assert run.incidents == [("window_extended", 2, 5), ("resync", 5, 2)]
    assert run.summary.effective_rate == pytest.approx(10 / 3 / 12)


def test_blocks_in_flight_are_sent_again():
    assert resync(weak(2), failures=1, feedback_delay=4).incidents == [("resync", 5, 4)]


def test_with_a_crc_the_rest_of_the_window_is_judged_too():
    assert resync({}, wrong={2: 1, 4: 1}, failures=1, verified=True).flagged == [2, 4]
