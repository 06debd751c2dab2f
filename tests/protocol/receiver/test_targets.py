"""Batches are below the rules: they are used, and they change nothing."""

import pytest
from helpers import counts, plan_of, simulate, single_loop_of, steps_of, traced
from hypothesis import example, given, settings
from hypothesis import strategies as st

from transceiver.link.emulated_channel import EmulatedChannel
from transceiver.link.receiver_loop import drive, new_receiver

CLEAN = {"block_size": 64, "ebn0": 6, "blocks": 900, "symbol_rate": 1920}


@pytest.mark.parametrize("recovery", ["retransmit", "repeat"])
def test_most_of_a_clean_stream_goes_in_batches_and_is_counted(recovery):
    """A block is 192 symbols, or 100 ms, and waits for the two behind it."""
    assert len(list(steps_of(plan_of(**CLEAN, recovery=recovery)))) < 40
    run = simulate(**CLEAN, recovery=recovery)
    assert (run.blocks, run.bit_errors, run.symbols_sent, run.mean_window) == (900, 0, 902 * 192, 3)
    assert (run.latency_blocks.mean, run.latency_air_ms.max, run.air_seconds) == (3, 300, 90.2)


@settings(max_examples=20)
@example(window=3, delay=40, recovery="resync", fades=[(100, 3, 15), (405, 3, 15)])
@example(window=3, delay=2, recovery="repeat", fades=[(200, 250, 3), (450, 1, 15)])
@given(
    window=st.integers(1, 6),
    delay=st.sampled_from([0, 1, 20, "350ms"]),
    recovery=st.sampled_from(["resync", "retransmit", "repeat"]),
    fades=st.lists(st.tuples(st.integers(0, 500), st.integers(1, 9), st.sampled_from([1, 15])), max_size=4),
)
def test_they_change_no_row_and_no_count(window, delay, recovery, fades):
    options = {**CLEAN, "window": window, "feedback_delay": delay, "recovery": recovery, "fade": fades, "blocks": 600}
    (rows, summary) = traced(**options)
    (plain_rows, plain_summary) = traced(**options, drafts=False)
    assert (rows, counts(summary)) == (plain_rows, counts(plain_summary))


def test_repairs_after_a_change_of_mode_start_from_all_that_the_batches_heard():
    runs = []
    for drafts in True, False:
        plan = plan_of(**CLEAN, fade=[(300, 490, 2), (800, 3, 12)], drafts=drafts)
        receiver = new_receiver(plan)
        incidents = []
        for progress in drive(receiver, single_loop_of(plan)):
            receiver.use_policy("repeat" if receiver.timeline.delivered > 500 else "retransmit")
            incidents += progress.incidents
        runs.append((incidents, receiver.timeline.now))
    assert {incident.name for incident in runs[0][0]} == {"repair"}
    assert runs[0] == runs[1]


def test_a_batch_stops_at_the_end_of_a_log():
    assert simulate(**CLEAN | {"blocks": None, "ebn0": None}, snr_trace=[("0s", 3), ("61.23s", 3)]).air_seconds == 61.3


AUTO = {"block_size": 96, "rate": "auto", "esn0": -2, "blocks": 600}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_window": 5},
        {"esn0": 12},
        {"esn0": -9, "redundancy": "repetition"},
        {"modulation": "auto", "esn0": 9, "margin": 1},
    ],
)
def test_at_auto_rate_a_steady_channel_is_batched_and_no_row_changes(options):
    turns, plain_turns = (len(list(steps_of(plan_of(**AUTO | options, drafts=drafts)))) for drafts in (True, False))
    assert turns < plain_turns - 300
    assert traced(**AUTO | options)[0] == traced(**AUTO | options, drafts=False)[0]


def test_drafts_keep_their_length_when_a_key_changes_the_snr():
    """One decision at a time, so that the receiver hears of the change while drafts are waiting."""
    plan = plan_of(**AUTO)
    air = EmulatedChannel(plan)
    granted = {}
    received = {}
    is_shifted = False
    receiver = new_receiver(plan)
    for progress in drive(receiver, single_loop_of(plan, air), until=lambda: 0):
        if receiver.timeline.delivered > 300 and not is_shifted:
            air.shift_snr(5)
            is_shifted = True
        for row in progress.rows:
            if getattr(row, "event", "") == "first":
                granted |= dict.fromkeys(range(row.block, row.block + row.blocks), row.symbols)
        received |= {soft.header.block: soft.symbols for soft in progress.received if not soft.header.offset}
    assert received.items() <= granted.items()
    assert received[590] < 0.7 * received[290]


@pytest.mark.parametrize("esn0", [-6, -9, -18])
def test_drafts_with_pairs_change_no_row(esn0):
    options = AUTO | {"esn0": esn0, "blocks": 120}
    assert traced(**options)[0] == traced(**options, drafts=False)[0]
