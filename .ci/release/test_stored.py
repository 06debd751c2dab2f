"""Recordings and results that the release wrote open whole."""

import random
import re
import socket
from pathlib import Path

import pytest

SWEEP = "sweep --block-size 100 --blocks 30 --ebn0 1,2 --recovery none,resync --workers 1"
LIVE = "demo --block-size 500 --window 6 --esn0 -4 --fade 20:3:6 --record r"
TOTALS = ("frames", "bits", "bit_errors", "block_errors", "frame_errors", "resyncs", "effective_rate", "latency_blocks")


@pytest.fixture
def data(started):
    data = random.Random(1).randbytes(6000)
    Path("in").write_bytes(data)
    return data


def totals(summary):
    return {point["point"]: [point[name] for name in TOTALS] for point in summary["points"]}


@pytest.mark.parametrize(
    "options", ["--ebn0 2 --restart-every 10", "--rate 1/2 --datatype cf32_le", "--rate 1/5 --ebn0 1.5"]
)
def test_an_encoded_file(old, new, data, options):
    old.run(f"encode --input in --output r --block-size 1000 {options}")
    new.run("decode --input r --output out")
    assert Path("out").read_bytes() == data


@pytest.mark.parametrize("options", ["--rate auto", "--feedback-delay 3", "--recovery retransmit --max-window 8"])
def test_a_recorded_transfer(old, new, data, options):
    live = old.summary(f"{LIVE} --input in {options}")
    replayed = new.summary("decode --input r --output out")
    assert Path("out").read_bytes() == data
    for figure in ("blocks", "bits", "repairs", "retransmissions", "symbols_sent", "raw_ber"):
        assert replayed[figure] == live[figure], figure
    assert replayed["effective_rate"] == pytest.approx(
        live["effective_rate"], rel=0.02
    )  # but for the look-ahead's repairs


def test_a_recorded_test_stream(old, new):
    live = old.summary(f"{LIVE} --blocks 60 --recovery resync --schedule {old.uniform}")
    replayed = new.summary("decode --input r")
    assert live["resyncs"] > 0
    for figure in ("blocks", "bit_errors", "resyncs", "symbols_sent", "latency_blocks"):
        assert replayed[figure] == live[figure], figure


def test_results_report_plot_merge_trace_and_resume(old, new):
    before = totals(old.summary(f"{SWEEP} --schedule {old.uniform} --frames 20"))
    traced = old.summary("trace --results results.csv")
    assert totals(new.summary("report results.csv")) == before
    new.run("plot results.csv")
    new.run("merge results.csv --output merged.csv")
    assert totals(new.summary("report merged.csv")) == before
    again = new.summary(f"trace --results results.csv --point {traced['point']} --frame {traced['frame']}")
    assert [block["bit_errors"] for block in again["blocks"]] == [block["bit_errors"] for block in traced["blocks"]]

    # Up to 0.3.0 the very same command named another decoder. Its frames are counted apart.
    swept = totals(new.summary(f"{SWEEP} --schedule paper --frames 30"))
    assert [figures[0] for figures in swept.values()] == [30] * len(before)
    assert (swept.keys() == before.keys()) == (old.uniform == "paper")
    points = new.summary("report results.csv")["points"]
    for schedule, expected in (("cleared", before), ("paper", swept)):
        assert totals({"points": [point for point in points if point["config"]["schedule"] == schedule]}) == expected


def test_a_sweep_draws_the_same_frames(since_0_2, new):
    before, now = (
        v.summary(f"{SWEEP} --schedule {v.uniform} --frames 20 --results {v.uniform}.csv") for v in (since_0_2, new)
    )
    assert list(totals(now).values()) == list(totals(before).values())


@pytest.mark.parametrize("options", ["--preset low-latency --ebn0 2", "--block-size 500 --modulation 64qam --esn0 12"])
def test_an_encoded_file_of_format_2(since_0_2, new, data, options):
    since_0_2.run(f"encode --input in --output r {options}")
    new.run("decode --input r --output out")
    assert Path("out").read_bytes() == data


@pytest.mark.parametrize(
    "options", ["--modulation auto --feedback-delay 20ms", "--bitrate 200k", "--rate auto --feedback-delay 3"]
)
def test_a_transfer_recorded_on_the_air_clock(since_0_2, new, data, options):
    live = since_0_2.summary(f"{LIVE} --input in --symbol-rate 1M {options}")
    replayed = new.summary("decode --input r --output out")
    assert Path("out").read_bytes() == data
    for figure in ("blocks", "bits", "repairs", "retransmissions"):
        assert replayed[figure] == live[figure], figure


def test_results_on_the_air_clock_keep_their_points(since_0_2, new):
    line = "sweep --preset low-latency --blocks 30 --frames 4 --ebn0 0 --recovery resync,repeat --workers 1"
    line += " --symbol-rate 100k --feedback-delay 0,2,20ms --deadline 1s"
    before = since_0_2.summary(line)
    now = new.summary("report results.csv")
    assert totals(now) == totals(before) != {}
    assert totals(new.summary(f"{line} --redundancy repetition --results new.csv")).keys() == totals(before).keys()
    for figure in ("air_seconds", "latency_air_ms", "gaussian_capacity"):
        assert [point[figure] for point in now["points"]] == [point[figure] for point in before["points"]]


@pytest.mark.parametrize("options", ["--parity-memory 2 --information-memory 1", "--braiding bitwise"])
def test_recordings_of_format_3(since_0_3, new, data, options):
    since_0_3.run(f"encode --input in --output r --block-size 500 --ebn0 3 {options}")
    new.run("decode --input r --output out")
    since_0_3.run(f"{LIVE} --input in --rate auto --symbol-rate 1M --round-trip 10ms {options}")
    new.run("decode --input r --output replayed")
    assert Path("out").read_bytes() == Path("replayed").read_bytes() == data


@pytest.mark.parametrize("name", ["rows.csv", "rows.jsonl"])
def test_a_timeline_is_drawn(since_0_3, new, name):
    since_0_3.run(f"demo --block-size 500 --blocks 50 --fade 20:3:6 --round-trip 4 --timeline {name}")
    new.run(f"plot {name} --output run.png")
    assert Path("run.png").stat().st_size > 10_000


@pytest.mark.parametrize("name", ["stats.csv", "stats.jsonl"])
def test_stats_are_drawn(old, new, name):
    old.run(f"demo --block-size 500 --blocks 50 --stats {name}")
    new.run(f"plot {name} --output run.png")
    assert Path("run.png").stat().st_size > 10_000


def test_results_of_the_paper_schedule_that_kept_every_message_stay_apart(since_0_4, new):
    line = f"{SWEEP} --schedule paper --frames 20"
    before = totals(since_0_4.summary(line))
    new.run(line)
    points = new.summary("report results.csv")["points"]
    assert totals({"points": [point for point in points if point["decoder_revisions"] == [4]]}) == before
    assert [point["frames"] for point in points] == [20] * 8


def test_a_transfer_recorded_with_the_paper_schedule_that_kept_every_message(since_0_4, new, data):
    since_0_4.run(f"{LIVE} --input in --schedule paper")
    new.run("decode --input r --output out")
    assert Path("out").read_bytes() == data


@pytest.mark.parametrize("options", ["--rate auto", "--rate 1/5"])
def test_a_transfer_recorded_far_below_rate_one_third(since_0_4, new, data, options):
    live = since_0_4.summary(f"demo --block-size 500 --window 6 --esn0 -9 --record r --input in {options}")
    replayed = new.summary("decode --input r --output out")
    assert Path("out").read_bytes() == data
    assert replayed["symbols_sent"] == live["symbols_sent"] > 5 * live["bits"]


@pytest.mark.parametrize("name", ["packets.csv", "packets.jsonl"])
def test_a_packet_log_is_drawn(since_0_4, new, name):
    with socket.socket(type=socket.SOCK_DGRAM) as application:
        link = since_0_4.start(
            f"demo --block-size 500 --symbol-rate 100k --duration 1 --input udp://0 --packet-log {name}"
        )
        port = int(re.search(r"taking_packets.*:(\d+)", link.stderr.readline())[1])
        application.sendto(b"a packet", ("127.0.0.1", port))
        since_0_4.finish(link)
    new.run(f"plot {name} --output run.png")
    assert Path("run.png").stat().st_size > 10_000
