import pytest
from helpers import counts, simulate
from hypothesis import example, given, settings
from hypothesis import strategies as st

from transceiver.link.loop import drive, new_receiver
from transceiver.options.link_config import LinkConfig
from transceiver.protocol.fast_forward import FastForward
from transceiver.protocol.payloads import SeededStream

CLEAN = {"block_size": 64, "ebn0": 6, "blocks": 900, "symbol_rate": 1920}


@pytest.fixture
def passed_over(monkeypatch):
    blocks, pass_over = [], FastForward.pass_over

    def watched(self, decisions, progress):
        blocks.extend(decision.block for decision in decisions)
        pass_over(self, decisions, progress)

    monkeypatch.setattr(FastForward, "pass_over", watched)
    return blocks


def deliveries(options, *, drafts):
    config = LinkConfig.from_options(**options)
    steps = drive(config, SeededStream(64, 1), new_receiver(config, drafts=drafts))
    return [delivery for step in steps for delivery in step.deliveries]


def test_most_of_a_clean_stream_is_passed_over_and_counted(passed_over):
    """A block is 192 symbols, or 100 ms, and waits for the two behind it."""
    run = simulate(**CLEAN)
    assert len(passed_over) > 800
    assert (run.blocks, run.bit_errors, run.symbols_sent, run.mean_window) == (900, 0, 902 * 192, 3)
    assert (run.latency_blocks.mean, run.latency_air_ms.max, run.air_seconds) == (3, 300, 90.2)


@settings(max_examples=12)
@example(window=3, delay=40, recovery="resync", fades=[(100, 3, 15), (405, 3, 15)])
@given(
    window=st.integers(1, 6),
    delay=st.sampled_from([0, 1, 20, "350ms"]),
    recovery=st.sampled_from(["resync", "retransmit"]),
    fades=st.lists(st.tuples(st.integers(0, 500), st.integers(1, 9), st.sampled_from([1, 15])), max_size=4),
)
def test_it_changes_no_delivery_and_no_count(window, delay, recovery, fades):
    options = {**CLEAN, "window": window, "feedback_delay": delay, "recovery": recovery, "fade": fades, "blocks": 600}
    assert deliveries(options, drafts=True) == deliveries(options, drafts=False)
    assert counts(simulate(**options, drafts=True)) == counts(simulate(**options, drafts=False))


def test_repairs_afterwards_start_from_the_right_accounts(passed_over):
    config, runs = LinkConfig.from_options(**CLEAN, fade=[(800, 3, 12)]), []
    for drafts in True, False:
        receiver, incidents = new_receiver(config, drafts=drafts), []
        for progress in drive(config, SeededStream(64, 1), receiver):
            receiver.use_policy("repeat" if receiver.delivered > 500 else "retransmit")
            incidents += progress.incidents
        runs.append((incidents, receiver.air_now))
    assert passed_over
    assert {incident.name for incident in runs[0][0]} == {"repair"}
    assert runs[0] == runs[1]
