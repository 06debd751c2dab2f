"""Rows and readings worked out by hand: the laws alone would pass a link that is consistently wrong."""

import logging
import math

import pytest
from helpers import counts, read_json, simulate, traced
from scripted import WEAK, run_script, weak

from channel import shannon_limit_ebn0_db
from transceiver import UsageError, run_link
from transceiver.options.link_config import LinkConfig
from transceiver.protocol.timeline import Duration, Timeline, Timing
from transceiver.study.statistics.point_result import PointResult
from transceiver.study.sweeps.frames import run_batch
from transceiver.study.sweeps.point import Point

AUTO = {"rate": "auto", "block_size": 2000}


def in_blocks(run, *events):
    return [(row["block"], row["start"] / 192, row["end"] / 192) for row in run.events(*events)]


def test_a_retransmission_over_a_round_trip_of_four_blocks():
    """Block 1's window ends at 4 and arrives at 6. The request lands at 8, when blocks up to 7 have gone."""
    run = run_script(weak(1), failures=1, round_trip=4, blocks=3)
    assert in_blocks(run, "retransmit") == [(1, 6, 8)]
    assert in_blocks(run, "first") == [(b, b, b + 1) for b in range(8)] + [(b, b + 7, b + 8) for b in range(1, 9)]
    assert in_blocks(run, "delivered") == [(0, 0, 5), (1, 1, 13), (2, 2, 14)]
    summary = run.summary
    assert (summary.symbols_sent, summary.undelivered_blocks, summary.latency_blocks.max) == (16 * 192, 6, 12)
    assert summary.effective_rate == pytest.approx(3 / (3 + 7) / 3)


def test_a_repair_waits_for_its_request_even_if_the_air_is_idle():
    """Block k is whole at 4(k + 1). Block 0's window ends at 13 and arrives at 14, and the request lands at 15."""
    options = {"recovery": "repeat", "symbol_rate": 192, "bitrate": 8, "round_trip": 2, "blocks": 1}
    run = run_script({4: WEAK}, wrong={4: 1}, **options)
    (request,) = in_blocks(run, "repair_request")
    repairs = run.events("repair")
    assert (request, repairs[0]["start"], repairs[0]["asked_at"]) == ((0, 14, 15), 15 * 192, 14 * 192)
    assert run.events("delivered")[0]["end"] == repairs[-1]["end"] + 192


@pytest.mark.parametrize(
    ("options", "latency_ms"),
    [
        ({"feedback_delay": "500ms"}, 90),
        ({"round_trip": "500ms"}, 340),
        ({"round_trip": "500ms", "feedback_delay": "100ms"}, 490),
        ({"round_trip": "500ms", "feedback_delay": 0}, 590),
        ({"round_trip": 5}, 165),
    ],
)
def test_three_blocks_of_30_ms_and_the_forward_flight(options, latency_ms):
    run = run_link(block_size=1000, symbol_rate="100k", ebn0=3, blocks=30, **options)
    assert (run.latency_air_ms.p50, run.latency_air_ms.max) == (latency_ms, latency_ms)
    assert run.air_seconds == pytest.approx(29 * 0.03 + latency_ms / 1000)
    assert counts(run_link(**run.config)) == counts(run)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"round_trip": 2, "feedback_delay": 3}, "cannot be longer"),
        ({"round_trip": "1s", "feedback_delay": 3, "rate": "auto", "symbol_rate": 1e5}, "one unit"),
        ({"round_trip": "1s"}, "--symbol-rate"),
        ({"round_trip": 2, "feedback_delay": "auto"}, "leave out"),
        ({"round_trip": -1}, "between"),
        ({"round_trip": "1000s", "symbol_rate": "1M"}, "round trip in blocks"),
        ({"margin": 1}, "--rate auto"),
        ({"margin": -1, "rate": "auto"}, "between"),
    ],
)
def test_contradictory_times_are_named(options, cause):
    with pytest.raises(UsageError, match=cause):
        LinkConfig.from_options(**options)


def test_a_log_that_ends_in_an_outage_charges_every_symbol():
    """Only the repair that the receiver has just asked for goes uncharged."""
    run = run_link(**AUTO, symbol_rate="50k", snr_trace=[("0s", 5), ("2s", -40), ("4s", -40)])
    assert run.effective_rate == pytest.approx(run.bits / (50_000 * run.air_seconds))
    assert (run.undelivered_blocks, run.block_errors) == (3, 0)
    assert 0.7 < run.share_of_capacity < 7 / 8


def test_a_delay_in_blocks_is_the_same_run_as_in_seconds():
    options = {"block_size": 2000, "symbol_rate": "250k", "esn0": 0, "rayleigh": "200ms", "recovery": "repeat"}
    assert (
        traced(**options, blocks=100, feedback_delay=20)[0] == traced(**options, blocks=100, feedback_delay="480ms")[0]
    )


@pytest.mark.parametrize(("recovery", "bits"), [("repeat", 464), ("retransmit", 500)])
def test_a_bitrate_is_of_payload(recovery, bits):
    run = simulate(block_size=500, window=6, symbol_rate="100k", ebn0=3, recovery=recovery, bitrate="10k", blocks=95)
    assert (run.bits, run.air_seconds) == (95 * bits, pytest.approx(100 * bits / 10_000 + 0.015))


@pytest.mark.parametrize("rate", ["auto", "1/2"])
def test_over_a_log_ebn0_is_the_energy_spent(rate):
    trace = [(f"{second}s", 3 if second % 2 else -12) for second in range(9)]
    run = simulate(block_size=2000, rate=rate, recovery="repeat", symbol_rate="50k", snr_trace=trace)
    assert run.ebn0_db == pytest.approx(10 * math.log10((10**0.3 + 10**-1.2) / 2 / run.effective_rate), abs=0.1)


@pytest.mark.parametrize("above_limit_db", [2.5, 4])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "1024qam"])
@pytest.mark.parametrize("rate", [2 / 3, 3 / 4, 7 / 8])
def test_a_stall_is_found_at_every_rate(rate, modulation, above_limit_db):
    ebn0 = shannon_limit_ebn0_db(rate, modulation) + above_limit_db
    options = {
        "block_size": 2000,
        "rate": rate,
        "modulation": modulation,
        "ebn0": ebn0,
        "fade": "20:1:12",
        "blocks": 40,
    }
    stalled = simulate(**options, recovery="none")
    mended = simulate(**options)
    assert stalled.flagged_blocks >= stalled.block_errors > 15
    assert (mended.block_errors, mended.retransmissions) == (0, 1)


def test_a_threshold_of_zero_turns_the_test_off():
    assert simulate(block_size=2000, rate="7/8", ebn0=5.5, fade="20:1:8", blocks=40, threshold=0).flagged_blocks == 0


def test_a_margin_trades_rate_for_latency():
    options = {**AUTO, "esn0": -1, "symbol_rate": "100k", "round_trip": "200ms", "blocks": 400}
    tight = simulate(**options)
    easy = simulate(**options, margin=1)
    assert easy.repairs < tight.repairs / 3
    assert easy.latency_air_ms.mean < tight.latency_air_ms.mean
    assert 0.8 * tight.correct_rate < easy.correct_rate < tight.correct_rate


@pytest.mark.parametrize(("terminate", "charged", "air"), [(0, 5, 7), (1, 6, 6), (2, 7, 7), (6, 11, 7)])
def test_in_a_sweep_the_rate_is_over_the_symbols_charged_and_goodput_over_the_air_time(terminate, charged, air):
    """Frames of five blocks, each 300 symbols or 10 ms. The last is decided when two more have come, if there are."""
    point = Point.from_options(block_size=100, ebn0=8, blocks=5, symbol_rate="30k", terminate=terminate)
    outcome = PointResult(point.key, run_batch(point, range(2)).counts)
    assert outcome.counts.correct_rate == pytest.approx(500 / (300 * charged))
    assert outcome.goodput_bps == pytest.approx(500 / (0.01 * air))
    assert outcome.air_seconds == pytest.approx(2 * 0.01 * air)


@pytest.mark.parametrize(("blocks", "warnings"), [(20, 0), (60, 1)])
@pytest.mark.parametrize("trace", [[("0s", 0), ("0.2s", 1)], [0] * 20])
def test_running_far_past_a_log_is_a_warning(caplog, trace, blocks, warnings):
    caplog.set_level(logging.WARNING)
    run_link(block_size=100, symbol_rate="30k", snr_trace=trace, blocks=blocks)
    about_the_end = [record.msg for record in caplog.records if record.msg != "times_taken_as_blocks"]
    assert about_the_end == ["past_the_end_of_the_log"] * warnings


def test_over_a_timed_log_a_duration_is_air_time_and_is_not_paced(cli, tmp_path):
    (tmp_path / "log.csv").write_text("time_s,snr\n0,3\n9000,3\n")
    assert (
        cli("demo --block-size 100 --symbol-rate 30 --snr-trace log.csv --duration 5000 --quiet --summary s.json")[0]
        == 0
    )
    assert read_json("s.json")["air_seconds"] == 5000


@pytest.mark.parametrize(
    ("fill", "symbols"),
    [
        (0, 3 * 100 + 7),  # the window, and its flight
        (40, 40 + 3 * 100 + 7),  # a quick source holds up only the first block
        (150, 3 * 150 + 100 + 7),  # a slow one holds up the last
    ],
)
def test_the_least_latency_of_a_window_of_three(fill, symbols):
    assert Timing(forward_flight=Duration(symbols=7), fill=fill).least_latency(3, 100) == symbols


def test_when_three_more_blocks_would_arrive():
    timeline = Timeline(Timing(forward_flight=Duration(symbols=7)))
    timeline.length = 100
    timeline.air_free = 1000
    assert timeline.forecast(5, 7) == 1000 + 3 * 100 + 7
