"""Every figure of docs/figures.md, worked out by hand for one scripted run.

Ten blocks of 64 bits at rate 1/3, w = 3, N'r = 2, and 100 ms of the fake clock a block:

    time    0  1  2  3  4  5 | 6  7  8  9 10 11 12 13 14 15
    block   0  1  2  3  4  5 | 2  3  4  5  6  7  8  9 10 11
                  weak  weak          |        5 wrong bits, and weak
                                                     3 wrong bits, unnoticed

Blocks 2 to 5 are sent again. Block 6 fails alone, so it waits for block 7 and is delivered flagged.
"""

import math

import pytest
from scripted import run_script, weak

from transceiver.measure.histogram import Latency

BY_HAND = {
    "blocks": 10,
    "bits": 640,
    "bit_errors": 8,
    "ber": 8 / 640,
    "block_errors": 2,
    "flagged_blocks": 1,
    "missed_deadlines": 0,
    "raw_ber": 8 / (16 * 192),
    "ebn0_db": 2,
    "esn0_db": 2 - 10 * math.log10(3),
    "extensions": 0,
    "resyncs": 0,
    "retransmissions": 1,
    "repairs": 0,
    "mean_window": 3,
    "mean_iterations": 2,
    "symbols_sent": 16 * 192,
    "effective_rate": 640 / (14 * 192),
    "correct_rate": 512 / (14 * 192),
    "capacity": 1,
    "seconds": 1.6,
    "throughput_bps": 400,
}


@pytest.fixture(scope="module")
def run():
    return run_script(weak(2, 3, 10), wrong={10: 5, 12: 3}, ebn0=2)


@pytest.mark.parametrize("name", BY_HAND)
def test_figure(run, name):
    assert getattr(run.summary, name) == pytest.approx(BY_HAND[name], rel=1e-9)


def test_latency(run):
    assert run.latencies == [3, 3, 7, 7, 7, 7, 4, 3, 3, 3]
    assert run.summary.latency_blocks == Latency(mean=4.7, p50=3, p99=7, max=7)
    assert run.summary.latency_ms == Latency(mean=470, p50=300, p99=700, max=700)


def test_a_crc_is_not_payload_and_an_error_in_it_is_no_bit_error():
    summary = run_script(wrong={4: 64}, verified=True, recovery="none").summary
    assert (summary.bits, summary.bit_errors, summary.correct_rate) == (320, 32, pytest.approx(288 / 1920))


def test_with_auto_ebn0_follows_from_the_effective_rate():
    summary = run_script(rate="auto", esn0=1).summary  # at 7/8 a block is 73 symbols, and carries 32 bits
    assert summary.effective_rate == pytest.approx(32 / 73)
    assert summary.ebn0_db == pytest.approx(1 + 10 * math.log10(73 / 32))
