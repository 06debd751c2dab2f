"""Looking back: a block is delivered on time, and iterated on afterwards."""

import pytest
from helpers import SMALL, counts, simulate
from scripted import run_script, weak


@pytest.mark.parametrize(("weak_blocks", "restart"), [(weak(2), 7), (weak(), None)])
def test_a_stall_is_called_only_when_the_oldest_block_has_had_all_its_chances(weak_blocks, restart):
    """Block 2 never converges. With a look-back of 2 that shows at block 4, and the resync follows its window of 3."""
    run = run_script(weak_blocks, recovery="resync", failures=1, look_back=2)
    assert [block for name, block, _ in run.incidents if name == "resync"] == ([restart] if restart else [])
    assert 2 not in run.flagged
    assert run.latencies[:5] == [3] * 5


def test_a_retransmission_goes_back_only_to_the_first_block_that_has_not_left():
    run = run_script(weak(2), recovery="retransmit", failures=1, look_back=2)
    assert [(name, block) for name, block, _ in run.incidents] == [("retransmit", 4)]


def test_blocks_that_a_crc_judges_need_no_looking_back():
    options = {**SMALL, "recovery": "repeat", "ebn0": 0, "blocks": 60}
    assert counts(simulate(**options, look_back=4)) == counts(simulate(**options))


@pytest.mark.slow
def test_looking_back_is_what_lets_the_deeply_coupled_code_run():
    options = {"preset": "low-latency-3", "ebn0": 0.25, "recovery": "resync", "blocks": 6000}
    summary = simulate(**options)
    assert summary.latency_blocks.max * 256 == 3072
    assert summary.ber < simulate(**options, look_back=0).ber / 2
