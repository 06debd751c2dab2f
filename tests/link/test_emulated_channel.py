"""The channel on the air clock, and the wall clock that a pace ties to it. trio's clock is a mock here."""

import logging
import math

import numpy as np
import pytest
import trio
from helpers import SMALL, counts, simulate, strict_json

from channel import bpsk_capacity
from channel.medium import Signal
from transceiver import run_link
from transceiver.cli.screens.keys import start_usual_fade
from transceiver.link.channel_controls import ChannelControls
from transceiver.link.emulated_channel import EmulatedChannel
from transceiver.link.memory_link import MemoryLink
from transceiver.link.payloads.endpoints import new_source
from transceiver.link.stopwatch import Stopwatch
from transceiver.link.tasks import run_channel
from transceiver.options.link_config import LinkConfig
from transceiver.options.run_plan import plan_run
from transceiver.protocol.messages import DATA, Header


async def timetable(pace, signals, *, busy_s=0.0, **options):
    """Return when each block went on the air and when it arrived, for signals that are ready at once."""
    config = LinkConfig.from_options(block_size=100, **options)
    start = trio.current_time()
    times = []
    send, receive = trio.open_memory_channel(len(signals))
    with send:
        for blocks, symbols, at in signals:
            send.send_nowait(Signal(Header(0, 0, 0, DATA, start), np.zeros((blocks, symbols), np.uint8), 0, at))

    async def arrive(reception):
        times.append((round(reception.header.sent_at - start, 6), round(trio.current_time() - start, 6)))
        await trio.sleep(busy_s)

    await run_channel(EmulatedChannel(plan_run(config, pace=pace)), receive, arrive)
    return times


async def test_each_block_of_a_batch_takes_its_own_time_and_is_timed_from_its_own_start(autojump_clock):
    assert await timetable(2, [(3, 300, 0)]) == [(0, 0.5), (0.5, 1), (1, 1.5)]


async def test_real_time_follows_the_symbols_and_makes_up_for_decoding(autojump_clock, caplog):
    times = await timetable("realtime", [(2, 300, 0), (1, 30, 600), (1, 300, 630)], busy_s=0.02, symbol_rate=3000)
    assert [arrival for _, arrival in times] == [0.1, 0.2, 0.22, 0.31]
    assert not caplog.records


async def test_real_time_has_the_idle_times_and_the_forward_flight(autojump_clock):
    times = await timetable("realtime", [(2, 300, 0), (1, 300, 3000)], symbol_rate=3000, round_trip="1s")
    assert times == [(0, 0.6), (0.1, 0.7), (1, 1.6)]


async def test_a_machine_that_cannot_keep_up_says_so_once(autojump_clock, caplog):
    await timetable("realtime", [(50, 300, 0)], busy_s=0.15, symbol_rate=3000)
    assert [record.msg for record in caplog.records] == ["slower_than_real_time"]


@pytest.mark.parametrize(("link_s", "warnings"), [(0.05, 0), (0.2, 1)])
async def test_a_source_offers_on_its_own_timetable_however_slow_the_link(autojump_clock, caplog, link_s, warnings):
    caplog.set_level(logging.WARNING)
    start = trio.current_time()
    source = new_source(plan_run(LinkConfig.from_options(bitrate="80k")), None, Stopwatch())
    for block in range(40):
        while (taken := source.take(block)) is None:
            await source.wait(data_in_flight=False)
        assert taken.offered_at - start == pytest.approx(0.1 * block)
        assert trio.current_time() - start >= 0.1 * (block + 1) - 1e-9
        await trio.sleep(link_s)
    assert [record.msg for record in caplog.records] == ["source_backing_up"] * warnings


def test_the_link_of_the_manual_has_the_latency_and_goodput_of_theory():
    run = run_link(symbol_rate="240k", ebn0=2, blocks=200)
    assert (run.latency_air_ms.p50, run.air_seconds, run.goodput_bps) == (300, 20.2, pytest.approx(1.6e6 / 20.2))


@pytest.mark.parametrize("options", [{"pace": 200}, {"bitrate": "100k"}])
def test_no_wall_latency_is_below_three_blocks_of_5_ms(cli, options):
    flags = " ".join(f"--{name} {value}" for name, value in options.items())
    summary = strict_json(cli(f"demo --block-size 500 --ebn0 3 --blocks 30 --feedback-delay 8 {flags} --summary -")[1])
    assert summary["latency_ms"]["p50"] >= 14.9
    assert summary["seconds"] >= 32 * 0.005


@pytest.mark.parametrize("rate", ["1/3", "3/4", "auto"])
def test_every_scheme_meets_the_same_log(rate):
    trace = [(f"{i * 0.02}s", 3 if i % 2 else -8) for i in range(201)]
    run = simulate(**SMALL, rate=rate, recovery="repeat", symbol_rate="100k", snr_trace=trace, iterations=4)
    assert 4 <= run.air_seconds < 4.1
    assert run.capacity == pytest.approx((bpsk_capacity(3) + bpsk_capacity(-8)) / 2, rel=0.01)
    assert (run.esn0_db, run.heard_esn0_db) == pytest.approx((-2.5, -2.5), abs=0.1)


def test_rayleigh_fades_in_blocks_do_not_stretch_with_auto():
    options = {"block_size": 200, "rayleigh": 10, "esn0": 0, "iterations": 3}
    auto = simulate(**options, rate="auto", blocks=2000)
    fixed = simulate(**options, recovery="none", blocks=auto.symbols_sent // 600)
    assert auto.capacity == pytest.approx(fixed.capacity, rel=0.005)
    assert auto.capacity == pytest.approx(0.565, abs=0.07)  # the ergodic capacity, from 150 draws


def test_an_idle_air_clock_still_reaches_the_fade():
    """Half the air time is idle, so the fade at 1 s meets block 49, which is whole then, and no other."""
    options = {**SMALL, "ebn0": 3, "symbol_rate": "150k", "bitrate": "25k", "fade": ["1s:10ms:20"], "recovery": "none"}
    assert [simulate(**options, blocks=blocks).heard_esn0_db < -2 for blocks in (49, 50)] == [False, True]


def test_a_timed_run_repeats_from_its_config_and_with_drafts():
    options = {"snr_trace": [("0s", -3), ("0.25s", -7), ("0.3s", -3), ("1s", 0)], "fade": ["20:15ms:3"]}
    options |= {**SMALL, "symbol_rate": "150k", "feedback_delay": "25ms", "deadline": "0.3s"}
    run = run_link(**options)
    assert run.retransmissions > 0
    assert counts(run_link(**run.config)) == counts(run) == counts(simulate(**options, drafts=False))


@pytest.mark.parametrize("rate", ["1/3", "auto"])
def test_the_fade_key_lasts_three_blocks_of_the_length_in_use(rate):
    link = MemoryLink(LinkConfig.from_options(block_size=100, rate=rate, esn0=0))
    length = 300 if rate == "1/3" else 130

    def snrs(blocks, start):
        signal = Signal(Header(0, 0, 0, DATA, 0.0), np.zeros((blocks, length), np.uint8), start, start)
        reception = link.channel.carry(signal)
        assert not reception.changes
        return [round(10 * math.log10(0.5 / variance)) for variance in reception.variances]

    snrs(2, 0)
    start_usual_fade(ChannelControls([link.channel]))
    assert snrs(5, 2 * length) == [-4, -4, -4, 0, 0]
