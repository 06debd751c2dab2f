"""Timing on a mock clock, through a port of our own. A block is 30 ms, and holds 119 bytes of packets."""

import contextlib

import auditor
import pytest
import trio
from helpers import strict_json

from transceiver.link.memory_link import MemoryLink
from transceiver.link.payloads.packet_end import PacketEnd, PacketSettings
from transceiver.link.payloads.port import Port, Received, RefusedError
from transceiver.measure.lateness import LatenessDetector
from transceiver.measure.packet_log import PacketLog
from transceiver.options.link_config import LinkConfig
from transceiver.options.parsers import Seconds
from transceiver.protocol.packet_fates import FORWARD, REPLY
from transceiver.protocol.payloads import UDP

LINK = {"block_size": 1000, "symbol_rate": "100k", "ebn0": 3, "recovery": "repeat"}


class MockPort(Port):
    payload = UDP
    name = "the mock"

    def __init__(self, echoes=False):
        self.send, self._sent = trio.open_memory_channel(10**6)
        self.received = []
        self.dropped = 0
        self.refuses = False
        self._echoes = echoes
        self._clock = trio.lowlevel.current_clock()
        self._token = trio.lowlevel.current_trio_token()

    __exit__ = fileno = None

    def read(self):
        return None

    def system_drops(self):
        return self.dropped

    def write(self, packet):
        """The receiver calls this from its own thread."""
        if self.refuses:
            raise RefusedError("it is down")
        self.received.append((self._clock.current_time(), packet))
        if self._echoes:
            self._token.run_sync_soon(self.send.send_nowait, packet)

    async def pass_on(self, take):
        async for packet in self._sent:
            take(Received(packet))


@contextlib.asynccontextmanager
async def running(queue=100, echoes=False, return_rate=None, **options):
    """Yields the two ports, and a list that gets the summary and the packet log."""
    near = MockPort()
    far = MockPort(echoes)
    rows = []
    fates = []
    results = []
    settings = PacketSettings(queue, return_rate, PacketLog(fates.extend))
    link = MemoryLink(
        LinkConfig.from_options(**LINK | options),
        input=PacketEnd(FORWARD, near, queue, settings),
        output=PacketEnd(REPLY, far, queue if return_rate else 4096, settings),
    )
    link.receiving_end.write_rows_to(rows.extend)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(link.run)
        while link.status.phase != "running":
            await trio.lowlevel.checkpoint()
        yield near, far, results
        nursery.cancel_scope.cancel()
    summary = link.status.summary()
    results += [summary, fates]
    assert (summary.packets.delivered, summary.packets.replies.delivered) == (len(far.received), len(near.received))
    figures = strict_json(summary.to_json())
    auditor.every_packet_has_a_fate(fates, figures)
    auditor.audit(rows, figures, real_data=True)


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
    """The link carries 119 / 52 packets a block for 3 s, and then the 20 in the queue."""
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
    punctuality = LatenessDetector(1000)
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


def warnings_in(caplog):
    return [record.msg for record in caplog.records if record.levelname == "WARNING"]


async def test_a_system_that_cannot_tell_its_drops_reports_no_zero(instant_decoding, caplog, monkeypatch):
    monkeypatch.setattr(MockPort, "system_drops", lambda _: None)
    async with running() as (near, _, summary):
        await stream(near, 3, 0.1)
    assert (summary[0].packets.offered, summary[0].packets.dropped) == (3, None)
    assert "drops unknown" in str(summary[0])
    assert set(warnings_in(caplog)) == {"drops_unknown"}


async def test_what_the_output_will_not_take_is_refused_with_one_warning(instant_decoding, caplog):
    async with running() as (near, far, summary):
        far.refuses = True
        await stream(near, 3, 0.1)
    packets = summary[0].packets
    assert (packets.delivered, packets.lost, packets.refused, packets.goodput_bps) == (0, 3, 3, 0)
    assert warnings_in(caplog) == ["packets_refused"]


async def test_what_is_under_way_or_queued_at_the_end_is_lost(instant_decoding):
    async with running() as (near, _, summary):
        await trio.sleep(0.2)
        for _ in range(20):
            await near.send.send(bytes(50))
        await trio.sleep(0.07)
    assert [row["fate"] for row in summary[1]] == ["lost"] * 20


async def test_a_packet_that_cannot_meet_the_deadline_is_expired_and_in_no_goodput(instant_decoding):
    """The packet fills nine blocks, and the deadline is five."""
    async with running(deadline="150ms") as (near, _, summary):
        await near.send.send(bytes(1000))
        await trio.sleep(2)
    assert (summary[0].packets.expired, summary[0].packets.goodput_bps, summary[0].goodput_bps) == (1, 0, 0)
    assert "1 lost (1 expired)" in str(summary[0])


async def test_a_queue_given_as_a_time_bounds_the_latency_under_overload(instant_decoding):
    """The bound is the 300 ms, plus a wait for the next block, the packet's own second block and the window."""
    async with running(queue=Seconds(0.3)) as (near, far, summary):
        await stream(near, 3000, 0.001)
    assert 300 + 60 < summary[0].packets.latency_ms.max <= 300 + 30 + 30 + 90
    assert len(far.received) > 100 * 119 / 52


async def test_replies_leave_at_the_return_rate_from_a_bounded_queue(instant_decoding):
    """Each takes 0.1 s, and then flies for 50 ms. One is being sent while five wait."""
    async with running(queue=5, return_rate=8000, round_trip="100ms") as (near, far, summary):
        await near.send.send(b"hello")
        await trio.sleep(1)
        await far.send.send(bytes(100))
        await trio.sleep(0.001)
        for _ in range(9):
            await far.send.send(bytes(100))
        await trio.sleep(2)
    replies = summary[0].packets.replies
    assert (replies.offered, replies.delivered, replies.dropped) == (10, 6, 4)
    assert (replies.latency_ms.p50, replies.latency_ms.max) == (349, 649)
    assert replies.goodput_bps == pytest.approx(6 * 800 / 3.001)


@pytest.mark.parametrize(("replies", "warnings"), [(90, []), (110, ["replies_outweigh"])])
async def test_replies_that_outweigh_the_rest_are_named(instant_decoding, caplog, replies, warnings):
    async with running() as (_, far, _):
        for _ in range(replies):
            await far.send.send(bytes(1000))
        await trio.sleep(2)
    assert warnings_in(caplog) == warnings
