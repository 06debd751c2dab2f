"""T = 64 and every symbol carries a bit, so a block has 192 bits of capacity, far above its overhead.

A repair then adds 1.2% × √(8000/64) = 13.4% and a bit: 27 symbols, to each of the front two of three blocks.
"""

import pytest
from scripted import WEAK, run_script

from transceiver.protocol.messages import Piece, RepairRequest


def test_a_repair_is_charged_in_symbols_and_in_channel_time():
    run = run_script({2: WEAK}, wrong={2: 1}, recovery="repeat")
    summary = run.summary
    extra = 54 / 192
    assert [message for message in run.feedback if isinstance(message, RepairRequest)] == [
        RepairRequest((Piece(2, 27), Piece(3, 27)), start=5 * 192)
    ]
    assert run.incidents == [("repair", 2, 54)]
    assert run.latencies == [3, 3, 3 + extra, 3 + extra, 3 + extra, 3, 3, 3, 3, 3]
    assert (summary.repairs, summary.bit_errors, summary.symbols_sent) == (1, 0, 12 * 192 + 54)
    assert summary.effective_rate == pytest.approx(10 * 32 / (10 * 192 + 54))
    assert summary.latency_ms.max == 328
    assert (summary.mean_window, summary.mean_iterations, summary.capacity) == (3, pytest.approx(2.2), 1)


class Erased(dict):
    """Every repair arrives with nothing in it."""

    def get(self, time, default=None):
        return 0.0 if time >= 5 and time % 1 and time < self["until"] else default


def test_after_ten_rounds_the_block_is_sent_again():
    run = run_script(Erased(until=50), wrong={2: 64}, recovery="repeat", blocks=3, window=3)
    assert [name for name, _, _ in run.incidents][:11] == ["repair"] * 10 + ["retransmit"]


def test_an_early_stop_that_fails_its_crc_is_iterated_on_before_symbols_are_spent():
    run = run_script({2: 14.0}, wrong={2: 1}, recovery="repeat", stop_ber=1e-3, iterations=5, blocks=3)
    # Blocks 0 and 1 stop at once. So does block 2, and then runs all five iterations. It does so again after its
    # repair, which leaves one |LLR| at 15 - 14.
    assert run.summary.mean_iterations == pytest.approx((1 + 1 + 1 + 5 + 5) / 3)
    assert run.summary.repairs == 1
