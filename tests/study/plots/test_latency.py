"""Choosing settings under a latency limit: a sweep over a timed log, the trade-off, and the distribution."""

import logging
from pathlib import Path

import pytest
from helpers import SMALL

from transceiver import plot, run_link, sweep, trace
from transceiver.base.errors import UsageError

LOG = {"snr_trace": [("0s", 3), ("0.5s", -1), ("1s", 3)], "symbol_rate": 1e5}
QUICK = {"frames": 1, "workers": 1}


def warnings_in(caplog):
    return {record.msg: record.reason for record in caplog.records if record.levelno == logging.WARNING}


def steps_of(axes):
    """The points of each curve, but for the one at which it leaves 100%."""
    curves = [line for line in axes.lines if not line.get_label().startswith("_")]
    return [list(zip(line.get_xdata()[1:], line.get_ydata()[1:], strict=True)) for line in curves]


def test_a_frame_lasts_for_the_whole_of_a_timed_log(caplog):
    rows = sweep(**LOG, **QUICK, block_size=[100, 500], window=4, recovery="repeat")
    assert [row["air_seconds"] for row in rows] == pytest.approx([1, 1], abs=0.02)
    assert [row["loss"] for row in rows] == [0, 0]
    assert not warnings_in(caplog)
    assert len(trace(**LOG, block_size=500, window=4, recovery="repeat").bit_errors) == rows[1]["blocks"]

    axes = plot(rows)  # there is no SNR to draw them at
    assert [tuple(line.get_xydata()[0]) for line in axes.lines] == [
        (row["latency_air_ms_p99"], row["goodput_bps"] / 1000) for row in rows
    ]
    assert [row["latency_air_ms_p99"] for row in rows][1] == 60  # four blocks of 15 ms


@pytest.mark.parametrize(
    ("options", "share"),
    [(LOG | {"blocks": 15}, "30%"), ({"snr_trace": [3.0] * 100, "blocks": 20}, "25%")],  # with five of look-ahead
)
def test_frames_that_meet_part_of_a_log_get_a_warning(options, share, caplog):
    sweep(**SMALL, **QUICK, **options)
    assert f"only the first {share} of the SNR log" in warnings_in(caplog)["log_met_in_part"]


def test_a_log_too_short_for_one_block_is_named():
    with pytest.raises(UsageError, match="no block before the SNR log ended"):
        sweep(snr_trace=[("0s", -20), ("1ms", -20)], symbol_rate=1e5, recovery="repeat", **SMALL, **QUICK)


@pytest.mark.parametrize("run", [run_link, lambda **options: sweep(**options, **QUICK)])
def test_bare_times_beside_a_symbol_rate_get_a_warning(run, caplog):
    run(**SMALL, blocks=2, snr_trace=[(0, 0), (0.5, -3)])
    assert "times_taken_as_blocks" not in warnings_in(caplog)
    run(**SMALL, blocks=2, snr_trace=[(0, 0), (0.5, -3)], symbol_rate=1e5)
    assert '"0.5s"' in warnings_in(caplog)["times_taken_as_blocks"]


def test_the_loss_is_in_the_table_and_beside_its_point(cli):
    # With no recovery, the fade spoils blocks 5 to 19: 15 of 20.
    line = "sweep --block-size 500 --window 6 --esn0 -3.5 --fade 5:100:30 --symbol-rate 100k --blocks 20 --frames 1"
    out = cli(f"{line} --workers 1")[1]
    assert "lost" in out
    assert "75.00%" in out
    assert [text.get_text() for text in plot("results.csv", kind="tradeoff").texts] == ["75% lost"]
    assert cli("plot results.csv --kind tradeoff --output t.png")[0] == 0


def test_a_distribution_is_drawn_as_the_share_that_came_later():
    header = "format,direction,fate,offered_s,ended_s,packets\n"
    rows = "1,forward,delivered,0,0.01,90\n1,forward,delivered,1,1.02,9\n1,forward,delivered,2,2.5,1\n"
    Path("log.csv").write_text(header + rows + "1,forward,lost,3,3,25\n")
    axes = plot("log.csv", kind="latency-cdf")
    (steps,) = steps_of(axes)
    assert [latency for latency, _ in steps] == [10, 20, 500]
    assert [share for _, share in steps[:2]] == pytest.approx([0.1, 0.01])
    assert axes.lines[0].get_label() == "log.csv: 20% lost"


@pytest.mark.parametrize("clock", [{}, {"symbol_rate": 1e5}])
def test_a_timeline_and_a_sweep_show_the_latencies_that_their_summaries_have(cli, clock):
    options = {**SMALL, **clock, "esn0": -5.2, "recovery": "repeat", "blocks": 60, "round_trip": 3}
    summary = run_link(**options, timeline="timeline.csv")
    rows = sweep(**options, **QUICK, results="results.csv")
    unit = "latency_air_ms" if clock else "latency_blocks"
    of_sweep, of_run = steps_of(plot(["timeline.csv", "results.csv"], kind="latency-cdf"))
    assert len(of_run) > 3
    assert next(latency for latency, later in of_run if later <= 0.5) == getattr(summary, unit).p50
    assert (of_run[-1][0], of_sweep[-1][0]) == (getattr(summary, unit).max, rows[0][f"{unit}_max"])
    assert steps_of(plot(rows, kind="latency-cdf")) == [of_sweep]
    assert cli("plot timeline.csv results.csv --kind latency-cdf --label a --label b --output c.png")[0] == 0


def test_latencies_that_cannot_be_drawn_are_refused_by_name(cli):
    cli("demo --block-size 500 --blocks 5 --timeline timeline.csv --stats stats.csv")
    Path("log.csv").write_text("format,direction,fate,offered_s,ended_s,packets\n1,forward,delivered,0,0.01,1\n")
    assert "timeline.csv had no --symbol-rate" in cli("plot timeline.csv log.csv --kind latency-cdf")[2]
    assert "has no distribution" in cli("plot stats.csv --kind latency-cdf")[2]
