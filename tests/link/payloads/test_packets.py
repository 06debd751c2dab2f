"""Timing on a mock clock, through a port of our own. A block is 30 ms, and holds 119 bytes of packets."""

import contextlib

import auditor
import pytest
import trio
from helpers import strict_json

from transceiver.link.memory_link import MemoryLink
from transceiver.link.payloads.packets import PacketInput
from transceiver.link.payloads.port import Port
from transceiver.measure.punctuality import Punctuality
from transceiver.options.link_config import LinkConfig
from transceiver.protocol.payloads import UDP

LINK = {"block_size": 1000, "symbol_rate": "100k", "ebn0": 3, "recovery": "repeat"}


class MockPort(Port):
    payload = UDP

    def __init__(self, echoes=False):
        self.send, self._sent = trio.open_memory_channel(10**6)
        self.received = []
        self._echoes = echoes
        self._clock = trio.lowlevel.current_clock()
        self._token = trio.lowlevel.current_trio_token()

    __exit__ = fileno = read = None

    def write(self, packet):
        """The receiver calls this from its own thread."""
        self.received.append((self._clock.current_time(), packet))
        if self._echoes:
            self._token.run_sync_soon(self.send.send_nowait, packet)

    async def pass_on(self, take):
        async for packet in self._sent:
            take(packet)


@contextlib.asynccontextmanager
async def running(queue=100, echoes=False, **options):
    """Yields the two ports, and a list that gets the summary."""
    near, far, rows, summary = MockPort(), MockPort(echoes), [], []
    config = LinkConfig.from_options(**LINK | options)
    link = MemoryLink(config, input=PacketInput(near, queue), output=far)
    link.receiving_end.write_rows_to(rows.extend)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(link.run)
        while link.status.phase != "running":
            await trio.lowlevel.checkpoint()
        yield near, far, summary
        nursery.cancel_scope.cancel()
    summary.append(link.status.summary())
    packets = summary[0].packets
    assert packets.offered == packets.delivered + packets.dropped + packets.lost
    assert packets.delivered == len(far.received)
    auditor.audit(rows, strict_json(summary[0].to_json()), real_data=True)


@pytest.mark.parametrize(("size", "blocks"), [(0, 3), (117, 3), (118, 4), (500, 7)])
@pytest.mark.parametrize("round_trip_ms", [0, 200])
async def test_latency_is_the_wait_the_window_and_the_flights(instant_decoding, size, blocks, round_trip_ms):
    async with running(echoes=True, round_trip=f"{round_trip_ms}ms") as (near, far, summary):
        await trio.sleep(0.31)  # the next block starts at 0.33
        sent_at = trio.current_time()
        await near.send.send(b"x" * size)
        await trio.sleep(1)
    forward_ms = 20 + 30 * blocks + round_trip_ms / 2
    assert [(1000 * (time - sent_at), len(packet)) for time, packet in far.received + near.received] == [
        (pytest.approx(forward_ms), size),
        (pytest.approx(forward_ms + round_trip_ms / 2), size),
    ]
    assert (summary[0].packets.latency_ms.max, summary[0].bits, summary[0].behind_real_time) == (
        forward_ms,
        8 * size,
        0,
    )


async def stream(port, count, every_s, size=50):
    for number in range(count):
        await port.send.send(number.to_bytes(4).ljust(size, b"p"))
        await trio.sleep(every_s)
    await trio.sleep(3)


def numbers(port):
    found = [int.from_bytes(packet[:4]) for _, packet in port.received]
    assert found == sorted(set(found))
    assert {packet[4:] for _, packet in port.received} == {b"p" * 46}
    return found


async def test_under_overload_the_tail_is_dropped_and_the_link_is_full(instant_decoding):
    """For 3 s, at 119 / 52 packets a block; and then the 20 in the queue."""
    async with running(queue=20) as (near, far, summary):
        await stream(near, 3000, 0.001)
    assert len(numbers(far)) == pytest.approx(100 * 119 / 52 + 20, abs=4)
    assert (summary[0].packets.offered, summary[0].packets.lost) == (3000, 0)


async def test_under_overload_a_deadline_still_lets_packets_through(instant_decoding):
    async with running(queue=1000, deadline="300ms") as (near, far, summary):
        await stream(near, 3000, 0.001)
    assert len(numbers(far)) > 220
    assert summary[0].packets.latency_ms.max <= 300


@pytest.mark.parametrize(
    ("options", "lost"),
    [
        ({}, False),
        ({"recovery": "retransmit", "round_trip": "100ms", "retries": 99}, False),
        ({"deadline": "250ms", "round_trip": "100ms"}, True),
        ({"recovery": "retransmit", "retries": 1}, True),
        ({"recovery": "resync", "modulation": "16qam", "ebn0": 5, "symbol_rate": "25k"}, True),
        ({"modulation": "auto", "ebn0": None, "esn0": 3, "deadline": 9, "symbol_rate": "30k"}, True),
    ],
)
async def test_an_outage_costs_time_or_packets_and_the_link_goes_on(instant_decoding, options, lost):
    async with running(queue=1000, fade="1s:2s:40", **options) as (near, far, summary):
        await stream(near, 200, 0.04)
    assert numbers(far)[-20:] == list(range(180, 200))
    assert (summary[0].packets.lost > 0, summary[0].packets.dropped) == (lost, 0)
    assert summary[0].packets.latency_ms.max > 1500 or lost


def test_a_delivery_more_than_20_ms_later_than_the_promptest_is_behind():
    punctuality = Punctuality(1000)
    deliveries = (100, 7.105), (200, 7.2), (300, 7.319), (400, 7.421), (500, 7.5)
    assert [punctuality.is_behind(*delivery) for delivery in deliveries] == [False, False, False, True, False]


async def test_what_the_system_drops_is_counted_once(instant_decoding):
    async with running() as (near, _, summary):
        near.dropped = 5
        await stream(near, 3, 0.1)
    packets = summary[0].packets
    assert (packets.offered, packets.dropped, packets.delivered) == (8, 5, 3)


async def test_padding_has_no_latency(instant_decoding):
    async with running() as (_, _, summary):
        await trio.sleep(1)
    assert summary[0].symbols_sent > 0
    assert (summary[0].latency_blocks.max, summary[0].latency_air_ms.max, summary[0].latency_ms.max) == (None,) * 3
