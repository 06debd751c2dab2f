import pytest
from scripted import run_script

from transceiver.link.loop import new_receiver
from transceiver.options.link_config import LinkConfig
from transceiver.protocol.config import batch_blocks, max_feedback_delay
from transceiver.protocol.messages import Grant


@pytest.mark.parametrize("delay", [0, 5])
def test_the_window_and_the_delay_are_granted_and_then_one_block_for_each_delivered(delay):
    grants = run_script(feedback_delay=delay, blocks=3).feedback
    assert grants == [Grant(done, done + 3 + delay, done + 3 + delay, 192) for done in range(3)]


@pytest.mark.parametrize(("rate", "ahead"), [("1/3", 4), ("auto", 3)])
def test_drafts_start_at_one_and_need_a_fixed_rate(rate, ahead):
    (grant,) = new_receiver(LinkConfig.from_options(rate=rate)).work().feedback
    assert (grant.upto, grant.ahead) == (3, ahead)


def test_the_limits_are_those_of_the_wire_page():
    assert [batch_blocks(size) for size in (16, 8000, 200_000)] == [128, 16, 2]
    assert [max_feedback_delay(size) for size in (16, 200_000)] == [1024, 83]
