"""Figures at the edges of the product, each against a value worked out by hand."""

from pathlib import Path

import numpy as np
import pytest
import trio
from helpers import SMALL, plan_of, random_file, single_loop_of

from transceiver.cli.commands import recordings
from transceiver.link.emulated_channel import EmulatedChannel
from transceiver.link.payloads.packet_queue import PacketQueue
from transceiver.link.receiver_loop import drive, new_receiver
from transceiver.measure.meter import Meter
from transceiver.measure.packet_ledger import PacketLedger
from transceiver.measure.tally import Tally
from transceiver.options.link_config import overlay
from transceiver.options.parsers import Seconds
from transceiver.options.run_plan import plan_run
from transceiver.protocol.messages import Grant, RestartRequest
from transceiver.protocol.payloads import UDP
from transceiver.study.results.store import ResultsFile
from transceiver.study.sweeps.frames import run_batch
from transceiver.study.sweeps.plan import read_sweep_file
from transceiver.study.sweeps.point import Point


def test_an_encoded_files_noise_never_repeats_and_its_fade_is_on_the_block_named(cli):
    random_file("in", 600)
    line = "encode --input in --block-size 1000"
    cli(f"{line} --output clean")
    cli(f"{line} --output noisy --esn0 10 --fade 2:1:10")
    clean, noisy = (np.fromfile(f"{name}.sigmf-data", "<f4").reshape(-1, 3000) for name in ("clean", "noisy"))
    noise = noisy - clean
    assert noise.var(axis=1)[:5] == pytest.approx([0.05, 0.05, 0.5, 0.05, 0.05], rel=0.15)
    assert abs(np.corrcoef(noise[0, 1000:], noise[1, :2000])[0, 1]) < 0.1


def test_the_first_nan_is_placed_rightly_far_into_a_recording(cli):
    random_file("in", 18_000)
    cli("encode --input in --output r --block-size 128")
    samples = np.fromfile("r.sigmf-data", "<f4")
    samples[500_000] = np.nan  # in the second piece of 1,024 blocks
    samples.tofile("r.sigmf-data")
    assert "the first at 500,000" in cli("decode --input r")[2]


def test_a_file_is_decoded_with_the_stall_test_of_its_modulation(cli, monkeypatch):
    random_file("in", 100)
    cli("encode --input in --output r --block-size 1000 --modulation 256qam --esn0 25")
    made = []
    monkeypatch.setattr(recordings.FileDecoder, "_explain", lambda self, _: made.append(self._decoder._test))
    cli("decode --input r")
    assert made == [(18, True)]


def test_the_queue_of_an_interval_is_the_one_at_its_end():
    assert (Tally(packets_queued=7) - Tally(packets_queued=2)).packets_queued == 7
    assert Tally(packets_queued=7).copy().packets_queued == 7


def test_a_late_block_is_left_out_of_the_wall_latency_too():
    """Blocks are offered twice as fast as they go, so all but the first few are late."""
    plan = plan_of(**SMALL, ebn0=5, symbol_rate=1500, bitrate=1000, deadline="8s", blocks=20)
    meter = Meter(plan)
    for progress in drive(new_receiver(plan), single_loop_of(plan), meter.record_reception):
        meter.record(progress, now=1.0)
    assert 0 < meter.tally.latency_ms.total() == meter.tally.latency_air_ms.total() < meter.tally.blocks


def test_a_logs_mean_weights_each_row_by_the_time_until_the_next():
    log = [("0s", 8), ("1s", 0), ("4s", 50)]
    assert plan_of(snr_trace=log, symbol_rate=1e5).config.channel.esn0_db == 2


def test_a_replay_with_another_window_takes_the_span_that_follows_from_it():
    assert overlay({"window": 3, "max_window": 3, "span": 2, "seed": 4}, {"window": 8}) == {"window": 8, "seed": 4}


def test_a_cases_own_quick_sizes_win_over_the_files():
    Path("s.toml").write_text("frames = 9\n[quick]\nframes = 5\n[[case]]\nquick = { frames = 2 }\n[[case]]\n")
    assert [case["frames"] for case in read_sweep_file("s.toml", quick=True).cases] == [[2], [5]]


async def test_after_a_restart_the_first_block_is_granted_on_its_own(autojump_clock):
    plan = plan_run(plan_of(block_size=100, symbol_rate=300).config, UDP)
    to_channel, feedback = trio.open_memory_channel(9)
    to_channel.send_nowait(RestartRequest(1, 5))
    to_channel.send_nowait(Grant(5, 7, 7, 300, until=600))
    async with trio.open_nursery() as nursery:
        carried = EmulatedChannel(plan).carry_feedback(nursery, feedback)
        await carried.receive()
        assert (await carried.receive()).upto == 6
        nursery.cancel_scope.cancel()


def test_a_timed_queue_holds_no_more_than_its_time():
    queue = PacketQueue(Seconds(1), PacketLedger("forward", lambda _: None))
    queue.bytes_per_s = 250
    for _ in range(4):
        queue.offer(bytes(100), 0, 0)
    assert (queue.ledger.entering.queued, queue.ledger.entering.dropped) == (2, 2)


def test_two_sweeps_on_one_file_never_store_a_frame_twice():
    point = Point.from_options(**SMALL, blocks=2)
    first, second = (run_batch(point, range(start, start + 1)) for start in (0, 1))
    ours, theirs = (ResultsFile("results.csv", must_exist=False) for _ in range(2))
    theirs.merge([first, second])
    ours.append(first)
    ours.append(second)
    assert sum(batch.counts.frames for batch in ResultsFile("results.csv").batches) == 2
