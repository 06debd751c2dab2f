"""Every figure of docs/figures.md, worked out by hand for one scripted run.

Ten blocks of 64 bits at rate 1/3, w = 3, N'r = 2, and 100 ms of the fake clock a block. On the air, a block
takes 200 ms:

    time    0  1  2  3  4  5 | 6  7  8  9 10 11 12 13 14 15
    block   0  1  2  3  4  5 | 2  3  4  5  6  7  8  9 10 11
                  weak  weak          |        5 wrong bits, and weak
                                                     3 wrong bits, unnoticed

Blocks 2 to 5 are sent again. Block 6 fails alone, so it waits for block 7 and is delivered flagged.
"""

import dataclasses
import math

import pytest
from scripted import run_script, weak

from transceiver.measure.histogram import Latency
from transceiver.measure.summary import Summary
from transceiver.measure.tally import Tally
from transceiver.options.link_config import LinkConfig

BY_HAND = {
    "blocks": 10,
    "bits": 640,
    "bit_errors": 8,
    "ber": 8 / 640,
    "block_errors": 2,
    "flagged_blocks": 1,
    "missed_deadlines": 0,
    "undelivered_blocks": 2,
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
    "air_seconds": 3.2,
    "goodput_bps": 512 / 3.2,
    "share_of_capacity": 512 / (14 * 192),
    "gaussian_capacity": math.log2(51),  # the script's σ² of 0.01 is an Es/N0 of 50
    "heard_esn0_db": round(10 * math.log10(50), 5),
}


@pytest.fixture(scope="module")
def run():
    return run_script(weak(2, 3, 10), wrong={10: 5, 12: 3}, ebn0=2, symbol_rate=960)


@pytest.mark.parametrize("name", BY_HAND)
def test_figure(run, name):
    assert getattr(run.summary, name) == pytest.approx(BY_HAND[name], rel=1e-8)


def test_latency(run):
    assert run.latencies == [3, 3, 7, 7, 7, 7, 4, 3, 3, 3]
    assert run.summary.latency_blocks == Latency(mean=4.7, p50=3, p99=7, max=7)
    assert run.summary.latency_ms == Latency(mean=470, p50=300, p99=700, max=700)
    assert run.summary.latency_air_ms == Latency(mean=940, p50=600, p99=1400, max=1400)


def test_a_crc_is_not_payload_and_an_error_in_it_is_no_bit_error():
    summary = run_script(wrong={4: 64}, verified=True, recovery="none").summary
    assert (summary.bits, summary.bit_errors, summary.correct_rate) == (320, 32, pytest.approx(288 / 1920))


def test_with_auto_ebn0_follows_from_the_effective_rate():
    summary = run_script(rate="auto", esn0=1).summary  # at 7/8 a block is 73 symbols, and carries 32 bits
    assert summary.effective_rate == pytest.approx(32 / 73)
    assert summary.ebn0_db == pytest.approx(10 * math.log10(50 * 73 / 32))  # the script's Es/N0 is 50


def test_without_a_symbol_rate_the_air_clock_is_unknown():
    summary = run_script().summary
    assert (summary.air_seconds, summary.goodput_bps, summary.latency_air_ms) == (None, None, Latency())


def test_blocks_in_flight_at_a_restart_are_timed_from_their_first_sending():
    """With D = 2, blocks 2 to 6 were on their way at the restart, and each is delayed by all five."""
    summary = run_script(weak(2), failures=1, feedback_delay=2, symbol_rate=1920).summary
    assert summary.latency_ms == summary.latency_air_ms == Latency(mean=550, p50=300, p99=800, max=800)
    assert summary.air_seconds == 1.7


def test_a_source_with_a_bitrate_idles_the_air_and_its_filling_counts():
    """A block takes 200 ms to fill and 100 ms to send, so block 2 is whole at 600 ms and received at 700."""
    summary = run_script(symbol_rate=1920, bitrate=320).summary
    assert (summary.latency_air_ms.max, summary.air_seconds) == (700, 2.5)


def test_behind_a_source_that_is_too_fast_latency_grows():
    """Block k is offered at 50k ms, and decided when block k + 2 ends, at 50 + 100(k + 3) ms."""
    assert run_script(symbol_rate=1920, bitrate=1280).summary.latency_air_ms == Latency(575, 550, 800, 800)


def test_before_the_first_delivery_an_adaptive_link_has_no_rate_and_so_no_ebn0():
    summary = Summary.of(Tally(), LinkConfig.from_options(rate="auto", esn0=0))
    assert (summary.effective_rate, summary.ebn0_db, str(summary.esn0_db)) == (None, None, "0.0")


def test_zero_decibels_is_never_shown_as_minus_zero():
    assert str(Summary.of(Tally(), LinkConfig.from_options(esn0=-1e-12)).esn0_db) == "0.0"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"throughput_bps": 2_345_678, "seconds": 1}, "in 1.00 s: 2.35 Mb/s"),
        ({"ber": 0, "bit_errors": 0}, "0 bits (BER 0),"),
        ({"ber": 0.000123}, "(BER 1.2e-04)"),
        ({"esn0_db": -1, "heard_esn0_db": -2.5}, "Es/N0 -1.00 dB (-2.50 dB as heard)"),
        ({"blocks": 9, "undelivered_blocks": 1200}, "1,200 more sent, and not delivered"),
        ({"air_seconds": 2, "idle_symbols": 480}, "2.00 s (25% idle)"),  # of 1,920 symbols
        ({"snr_log": "column 2 in dB"}, "column 2 in dB"),
    ],
)
def test_a_figure_is_put_in_words(run, changes, words):
    assert words in str(dataclasses.replace(run.summary, **changes))


def test_no_deadline_is_spoken_of_where_there_is_none(run):
    assert "deadline" not in str(run.summary)
