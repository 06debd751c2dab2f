import pytest
from helpers import plan_of, simulate, steps_of
from scripted import run_script, weak

from transceiver.link.receiver_loop import new_receiver
from transceiver.protocol.limits import batch_blocks, max_feedback_delay
from transceiver.protocol.messages import Grant


@pytest.mark.parametrize("delay", [0, 5])
def test_the_window_and_the_delay_are_granted_and_then_one_block_for_each_delivered(delay):
    grants = run_script(feedback_delay=delay, blocks=3).feedback
    assert grants == [
        Grant(done, done + 3 + delay, done + 3 + delay, 192, until=192 * (done + 3 + delay)) for done in range(3)
    ]


@pytest.mark.parametrize(("rate", "ahead"), [("1/3", 4), ("auto", 3)])
def test_drafts_start_at_one_and_need_a_length_that_is_known(rate, ahead):
    (grant,) = new_receiver(plan_of(rate=rate)).work().feedback
    assert (grant.upto, grant.ahead) == (3, ahead)


def test_drafts_settle_into_whole_batches_and_are_never_taken_back():
    plan = plan_of(block_size=64, ebn0=8, blocks=2000)
    steps = steps_of(plan)
    ends = [grant.ahead for step in steps for grant in step.feedback]
    assert ends == sorted(ends)
    assert {end % 128 for end in ends if end > 700} == {0}


def test_the_limits_are_those_of_the_wire_page():
    assert [batch_blocks(size) for size in (16, 8000, 200_000)] == [128, 16, 2]
    assert [max_feedback_delay(size) for size in (16, 200_000)] == [1024, 83]


@pytest.mark.parametrize(("seconds", "blocks"), [("0s", 0), ("1ms", 1), ("500ms", 5), ("501ms", 6)])
def test_at_a_fixed_rate_a_delay_in_seconds_is_the_blocks_that_cover_it(seconds, blocks):
    timed, counted = (run_script(weak(2, 3), symbol_rate=1920, feedback_delay=delay) for delay in (seconds, blocks))
    assert (timed.sent, timed.latencies) == (counted.sent, counted.latencies)


def test_with_auto_that_much_air_time_is_in_flight():
    first = run_script(rate="auto", symbol_rate=1000, feedback_delay="1s").feedback[0]
    assert (first.upto - 4) * first.symbols < 1000 <= (first.upto - 3) * first.symbols


def test_each_round_of_repair_takes_a_round_trip_and_new_blocks_fill_it():
    """Block 2 is judged at time 5, when blocks 5 and 6 are in flight. Its first repair, at 7, arrives empty."""
    options = {"wrong": {2: 1}, "recovery": "repeat", "symbol_rate": 1920, "feedback_delay": "200ms"}
    run = run_script({2: 2.0, 7: 0.0}, **options)
    assert [block for _, block in run.sent[:14]] == [0, 1, 2, 3, 4, 5, 6, 2, 3, 7, 8, 2, 3, 9]
    sizes = [size for _, _, size in run.incidents]
    assert run.latencies[2] == 3 + 2 * len(sizes) + sum(sizes) / 192


def test_a_fade_longer_than_the_window_is_mended_in_a_few_round_trips():
    options = {"block_size": 500, "window": 4, "ebn0": 2, "recovery": "repeat", "symbol_rate": "150k", "blocks": 400}
    run = simulate(**options, fade=["1s:800ms:6"], feedback_delay="1s")
    assert (run.block_errors, run.retransmissions) == (0, 0)
    assert 2 <= run.repairs <= 10  # a window at a time, its 80 blocks would take 20


@pytest.mark.parametrize(("delay", "done"), [(7, [0, 1, 2, 3]), (16, [0, 3, 6, 9])])
def test_a_long_pipeline_is_topped_up_an_eighth_at_a_time(delay, done):
    plan = plan_of(block_size=64, ebn0=8, feedback_delay=delay, blocks=40, drafts=False)
    steps = steps_of(plan)
    assert [grant.done for step in steps for grant in step.feedback][:4] == done


@pytest.mark.parametrize("blocks", range(30, 36))
def test_a_long_pipeline_is_full_at_every_decision(blocks):
    run = simulate(block_size=64, ebn0=8, feedback_delay=40, blocks=blocks, drafts=False)
    assert run.symbols_sent == (blocks + 2 + 40) * 192
