"""Whole links in real time, on a mock clock. A block is 30 ms."""

import os
from pathlib import Path

import pytest
import trio

from transceiver.files.writing import Output
from transceiver.link.memory_link import MemoryLink
from transceiver.options.link_config import LinkConfig

LINK = {"block_size": 1000, "symbol_rate": "100k", "ebn0": 3}


@pytest.mark.parametrize("more", [{}, {"round_trip": "500ms"}, {"bitrate": "10k", "round_trip": "100ms"}])
@pytest.mark.parametrize("recovery", ["retransmit", "repeat"])
async def test_wall_latency_is_air_latency(instant_decoding, recovery, more):
    link = MemoryLink(
        LinkConfig.from_options(**LINK, **more, recovery=recovery, fade="10:9:9", blocks=50), pace="realtime"
    )
    await link.run()
    summary = link.status.summary()
    assert summary.repairs + summary.retransmissions > 0
    assert vars(summary.latency_ms) == pytest.approx(vars(summary.latency_air_ms), rel=0.005)


@pytest.mark.parametrize(("round_trip", "forward_ms"), [(None, 0), ("400ms", 200)])
async def test_a_quiet_pipe_keeps_the_clocks_together_and_a_fade_ends_on_time(
    instant_decoding, nursery, round_trip, forward_ms
):
    """A line typed at 6.01 s goes with the block that starts at 6.03 s, long after a fade that met only padding."""
    config = LinkConfig.from_options(**LINK, recovery="repeat", fade="1s:2s:30", round_trip=round_trip)
    reading, writing = os.pipe()
    with open(reading, "rb", buffering=0) as pipe, Output("out") as output:  # noqa: ASYNC230
        link = MemoryLink(config, input=pipe, output=output, pace="realtime")
        nursery.start_soon(link.run)
        while link.status.phase != "running":
            await trio.lowlevel.checkpoint()
        await trio.sleep(6.01)
        os.write(writing, b"hello\n")
        await trio.sleep(1)
        summary = link.status.summary()
        nursery.cancel_scope.cancel()
    os.close(writing)
    assert (summary.bits, summary.air_seconds) == (48, pytest.approx(7, abs=0.04))
    assert summary.latency_ms.max == summary.latency_air_ms.max
    assert 90 <= summary.latency_ms.max - forward_ms <= 120
    assert not Path("out").exists()  # noqa: ASYNC240
