"""Readings at the edges of a run, each against a value worked out by hand. A block is 500 bits in 1,500 symbols."""

import logging
import math

import pytest
import trio
from helpers import read_json, simulate, traced

from channel import bpsk_capacity
from transceiver import run_link, sweep
from transceiver.link.memory_link import MemoryLink
from transceiver.options.link_config import LinkConfig


@pytest.fixture
def warnings(caplog):
    caplog.set_level(logging.WARNING)
    return lambda: [(record.msg, record.reason) for record in caplog.records]


def test_the_blocks_that_wait_behind_the_last_are_not_charged():
    rows, summary = traced(block_size=500, ebn0=4, recovery="repeat", round_trip=40, fade="12:1:15", blocks=20)
    assert [(row["block"], row["end"] - row["start"]) for row in rows if row["event"] == "repair"] == [(12, 785)]
    assert summary["effective_rate"] == 20 * 464 / (20 * 1500 + 785)


def test_goodput_leaves_out_the_blocks_that_were_late():
    """Block n is offered at n ms, and leaves at 1 + 1.5 (n + 3) ms. So ten are in time, and the run takes 454 ms."""
    summary = simulate(block_size=500, ebn0=6, symbol_rate="1M", bitrate="500k", deadline="10ms", blocks=300)
    assert (summary.missed_deadlines, summary.block_errors) == (290, 0)
    assert summary.goodput_bps == pytest.approx(10 * 500 / 0.454)


def test_the_blocks_that_a_fade_destroyed_count_in_the_capacity():
    """One restart abandons 24 blocks, of which 20 were faded."""
    summary = simulate(block_size=500, esn0=0, fade="20:20:30", round_trip=20, blocks=60)
    assert summary.effective_rate == 60 * 500 / (84 * 1500)
    assert summary.heard_esn0_db == pytest.approx(-30 * 20 / 84, abs=1e-4)
    assert summary.capacity == pytest.approx((64 * bpsk_capacity(0) + 20 * bpsk_capacity(-30)) / 84)
    assert summary.gaussian_capacity == pytest.approx((64 + 20 * math.log2(1.001)) / 84)


def test_idle_air_is_counted_and_named_in_a_run_and_in_a_sweep(warnings):
    """A round trip holds 1,000 blocks, so the limit of 1,024 in flight is reached while a repair is awaited."""
    options = {"block_size": 100, "esn0": 0, "recovery": "repeat", "symbol_rate": "300k", "round_trip": "1s"}
    options |= {"fade": "5:3:30", "blocks": 1500}
    summary = run_link(**options)
    (point,) = sweep(**options, frames=1, workers=1)
    assert [name for name, _ in warnings()] == ["air_is_idle"] * 2
    assert summary.idle_symbols > 0.1 * 300_000 * summary.air_seconds
    assert point["idle_symbols"] > 0
    assert point["goodput_bps"] == pytest.approx(1500 * 64 / point["air_seconds"])


def test_the_idle_air_of_a_slow_source_is_counted_and_is_no_fault(warnings):
    """A block fills in 5,000 symbols. The tenth leaves when the twelfth has been sent."""
    summary = run_link(block_size=500, ebn0=4, symbol_rate="1M", bitrate="100k", blocks=10, pace=0)
    assert summary.idle_symbols == (12 * 5000 + 1500) - 12 * 1500
    assert warnings() == []


def test_a_fade_shorter_than_a_block_is_met():
    summary = simulate(block_size=500, esn0=0, fade="10.2:0.7:60", blocks=30, recovery="none")
    assert summary.heard_esn0_db == pytest.approx(-60 * 0.7 / 30, abs=1e-4)


def test_so_is_such_a_dip_in_a_log():
    summary = simulate(block_size=500, snr_trace=[(0, 0), (10.2, -60), (10.9, 0)], blocks=30, recovery="none")
    assert summary.heard_esn0_db == pytest.approx(-60 * 0.7 / 30, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fade": "40:3:4"}, "the fade 40:3:4 is never reached"),
        ({"fade": "4:3:4"}, None),
        ({"fade": "1:1:4", "symbol_rate": "1M", "bitrate": "100k", "pace": 0}, "the fade 1:1:4 met no transmission"),
    ],
)
def test_a_fade_that_meets_nothing_is_named(warnings, options, cause):
    run_link(block_size=500, ebn0=6, blocks=10, **options)
    assert [reason[: len(cause or "")] for _, reason in warnings()] == ([cause] if cause else [])


def test_so_it_is_in_a_sweep(warnings):
    sweep(block_size=100, blocks=10, fade="40:3:4", frames=1, workers=1)
    assert [name for name, _ in warnings()] == ["fade_not_met"]


def test_with_no_pace_a_source_runs_on_the_air_clock_alone(cli):
    """On the wall clock this would take a day."""
    assert cli("demo --block-size 500 --bitrate 0.03 --symbol-rate 1M --blocks 3 --pace 0 --quiet --summary s")[0] == 0
    assert read_json("s")["air_seconds"] == pytest.approx(5 * 500 / 0.03 + 0.0015)


@pytest.mark.parametrize("options", [{"pace": 10}, {"pace": "realtime"}, {"bitrate": "5k"}])
async def test_a_pause_counts_in_no_figure(instant_decoding, options):
    """A block takes 0.1 s, and leaves when two more have come."""
    bitrate = options.get("bitrate")
    config = LinkConfig.from_options(block_size=500, ebn0=4, symbol_rate="15k", blocks=20, bitrate=bitrate)
    link = MemoryLink(config, pace=options.get("pace"))
    async with trio.open_nursery() as nursery:
        nursery.start_soon(link.run)
        while link.status.phase != "running":
            await trio.lowlevel.checkpoint()
        await trio.sleep(1.05)
        link.controls.toggle_pause()
        await trio.sleep(30)
        link.controls.toggle_pause()
    summary = link.status.summary()
    assert (summary.seconds, summary.throughput_bps) == pytest.approx((2.2, 20 * 500 / 2.2))
    assert summary.latency_ms.max == summary.latency_ms.mean == 300
