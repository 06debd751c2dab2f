"""With w = 3, block 2 is judged at time 5. Sent again from there, it is delivered at 8: a latency of 6."""

import pytest
from helpers import simulate
from scripted import WEAK, run_script, weak


def test_a_retransmission_that_just_meets_the_deadline_is_made():
    run = run_script(weak(2), failures=1, deadline=6)
    assert (run.incidents, max(run.latencies)) == ([("retransmit", 2, 3)], 6)


def test_one_that_just_misses_it_gives_up_that_block_only():
    run = run_script(weak(2), failures=1, deadline=5.99)
    assert run.incidents == [("deadline_missed", 2, 1), ("retransmit", 3, 2)]
    assert (run.flagged, run.summary.missed_deadlines) == ([2], 1)


def test_with_no_slack_at_all_it_is_a_resync():
    run = run_script(weak(2), failures=1, deadline=3)
    assert run.incidents == [("deadline_missed", 2, 3), ("resync", 5, 0)]
    assert (run.flagged, run.summary.missed_deadlines) == ([2, 3, 4], 3)


@pytest.mark.parametrize(("deadline", "latency"), [(4, 4), (3.99, 3)])
def test_a_block_is_held_back_only_if_it_can_wait_for_the_next(deadline, latency):
    assert run_script(weak(2), deadline=deadline).latencies[2] == latency


@pytest.mark.parametrize(("deadline", "width"), [(5, 5), (4.99, 4)])
def test_the_window_grows_only_as_far_as_the_deadline_allows(deadline, width):
    run = run_script(weak(2), recovery="none", max_window=9, span=1, deadline=deadline)
    assert run.incidents == [("window_extended", 2, width)]


@pytest.mark.parametrize(("deadline", "repairs"), [(3 + 54 / 192, 1), (3.28, 0)])
def test_a_repair_must_fit(deadline, repairs):
    assert run_script({2: WEAK}, wrong={2: 1}, recovery="repeat", deadline=deadline).summary.repairs == repairs


def test_a_restart_waits_if_it_would_make_blocks_in_flight_late():
    """After the first retransmission, the blocks in flight are too old for a second."""
    run = run_script(weak(2, 9), failures=1, feedback_delay=4, deadline=10)
    assert run.incidents == [("retransmit", 2, 7), ("deadline_missed", 2, 1)]
    assert (run.flagged, max(run.latencies)) == ([2], 10)


def test_a_block_given_up_that_passes_its_crc_has_missed_nothing():
    run = run_script(wrong={2: 1}, verified=True, deadline=3)
    assert run.incidents == [("deadline_missed", 2, 1), ("resync", 5, 0)]
    assert (run.summary.missed_deadlines, run.summary.flagged_blocks) == (1, 1)


@pytest.mark.parametrize("blocks", [3, 3.28, 3 + 54 / 192, 5.99, 6])
@pytest.mark.parametrize("recovery", ["retransmit", "repeat"])
def test_at_a_fixed_rate_seconds_are_blocks(blocks, recovery):
    options = {"reliability": weak(2), "wrong": {2: 1}, "recovery": recovery, "failures": 1, "symbol_rate": 192_000}
    blocks = int(blocks * 192) / 192
    assert run_script(**options, deadline=f"{blocks}ms").incidents == run_script(**options, deadline=blocks).incidents


@pytest.mark.parametrize("delay", [0, "20ms"])
def test_with_auto_a_deadline_in_seconds_holds_through_deep_fades(delay):
    options = {"block_size": 500, "rate": "auto", "symbol_rate": "100k", "rayleigh": "60ms", "esn0": 0, "blocks": 500}
    free, bound = (simulate(**options, feedback_delay=delay, deadline=limit) for limit in (None, "90ms"))
    assert bound.latency_air_ms.max <= 90 < free.latency_air_ms.max
    assert 0 < bound.missed_deadlines == bound.flagged_blocks < 250
