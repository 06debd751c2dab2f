"""With w = 3, block 2 is judged at time 5. Sent again from there, it is delivered at 8: a latency of 6."""

import pytest
from helpers import simulate, traced
from scripted import WEAK, run_script, weak

from transceiver import UsageError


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


@pytest.mark.parametrize("seed", [1, 6, 9])
def test_with_auto_a_block_that_is_lost_anyway_does_not_shrink_those_after_it(seed):
    """These seeds meet such a block. Rate 7/8 is 571 symbols."""
    options = {"block_size": 500, "rate": "auto", "symbol_rate": "100k", "rayleigh": "60ms", "esn0": 0, "blocks": 500}
    rows, summary = traced(**options, feedback_delay="20ms", deadline="90ms", seed=seed)
    assert min(row["end"] - row["start"] for row in rows if row["event"] == "first") >= 571
    assert summary["missed_deadlines"] < 200


def test_blocks_in_flight_are_given_up_if_the_deadline_is_shorter_than_a_round_trip():
    """Block 2 fails at 5, and the restart lands at 9. By then even block 8, first sent at 8, would be late at 12."""
    run = run_script(weak(2), failures=1, feedback_delay=4, deadline=3.5, blocks=12)
    assert run.incidents == [("deadline_missed", 2, 7), ("resync", 9, 0)]
    assert (run.flagged, run.latencies) == (list(range(2, 9)), [3, 3, 3, 2, 1, 1, 1, 1, 1, 3, 3, 3])
    assert run.summary.effective_rate == pytest.approx(1 / 3)


@pytest.mark.parametrize(("deadline", "event"), [("1s", "retransmit"), ("999ms", "deadline_missed")])
def test_the_deadline_runs_from_the_first_bit_offered(deadline, event):
    """A block takes 200 ms to fill and 100 to send. Block 2 is offered from 400 ms and sent at 600.

    It fails at 1,100 ms, when block 4 has come. Sent again, its window ends at 1,400.
    """
    run = run_script(weak(6), failures=1, symbol_rate=1920, bitrate=320, deadline=deadline)
    assert run.incidents[0][:2] == (event, 2)
    assert run.summary.latency_air_ms.max <= 1000


def test_the_window_does_not_grow_into_blocks_that_the_source_would_fill_too_late():
    """Block 2 is offered from 400 ms. Block 5 would come at 1,300 and block 6 at 1,500."""
    options = {"recovery": "none", "max_window": 9, "span": 1, "symbol_rate": 1920, "bitrate": 320}
    assert run_script(weak(6), **options, deadline="1099ms").incidents == [("window_extended", 2, 4)]


def test_behind_a_source_that_is_too_fast_late_blocks_are_lost_and_have_no_latency():
    """Block k has a latency of 350 + 50k ms."""
    run = run_script(symbol_rate=1920, bitrate=1280, deadline="500ms")
    assert (run.flagged, run.summary.missed_deadlines, run.summary.latency_air_ms.max) == ([4, 5, 6, 7, 8, 9], 6, 500)


@pytest.mark.parametrize(
    ("options", "least"),
    [({"feedback_delay": 9}, "3 blocks, or 0.3 s"), ({"round_trip": 9}, "7.5 blocks"), ({"bitrate": 320}, "0.7 s")],
)
def test_its_least_value_is_a_window_plus_the_forward_flight(options, least):
    with pytest.raises(UsageError, match=least):
        run_script(symbol_rate=1920, deadline="299ms", **options)


def test_a_slow_source_leaves_a_long_round_trip_few_blocks():
    run = simulate(
        rate="auto", esn0=10, symbol_rate="1M", bitrate="100k", feedback_delay="500ms", deadline="2s", blocks=9
    )
    assert (run.block_errors, run.latency_air_ms.max) == (0, 248)  # three blocks of 79.68 ms, and 9.14 on the air


@pytest.mark.parametrize("deadline", ["200ms", "250ms", "300ms"])
def test_auto_buys_margin_where_repairs_have_no_time(deadline):
    run = simulate(
        rate="auto", block_size=2000, symbol_rate="100k", esn0=-3, feedback_delay="100ms", deadline=deadline, blocks=300
    )
    assert run.missed_deadlines < 10
    assert run.share_of_capacity > 0.78
