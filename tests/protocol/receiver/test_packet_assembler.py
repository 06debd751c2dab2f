"""From a queue to an output, with no link between. A block takes 0.1 s, and holds 58 bytes of packets."""

from types import SimpleNamespace

import pytest
from helpers import plan_of

from transceiver.decoder.sliding import Decision
from transceiver.link.payloads.packet_end import PacketEnd, PacketSettings
from transceiver.link.payloads.packets import PacketSink, PacketSource
from transceiver.options.parsers import Seconds
from transceiver.protocol.checked_blocks import Role
from transceiver.protocol.messages import DATA, PADDING, Header, PacketNote
from transceiver.protocol.packet_fates import FORWARD, REPLY
from transceiver.protocol.rows import DeliveredBlocks


class Ends:
    def __init__(self, queue=9, **options):
        plan = plan_of(block_size=512, symbol_rate=15_360, **options)
        self.fates = []
        settings = PacketSettings(log=SimpleNamespace(add=self.fates.append))
        self.near = PacketEnd(FORWARD, None, queue, settings)
        self.near.stopwatch = SimpleNamespace(now=lambda: self.now)
        self.source = PacketSource(plan, self.near)
        self.sink = PacketSink(plan, PacketEnd(REPLY, None, 1, settings), trusts_headers=False)

    def offer(self, packet, at):
        self.near.queue.offer(packet, at, at)

    def take(self, number, at):
        self.now = at
        return self.source.take(number)

    def deliver(self, number, block, at, **flags):
        decision = Decision(number, block.data, 20.0, False, Role.FULL, False, 1, 1, 1.0)
        header = Header(0, number, 0, block.kind, block.offered_at, packets=block.packets)
        contents = DeliveredBlocks([decision], block.kind, 0, **flags)
        self.sink.write(SimpleNamespace(received=[SimpleNamespace(header=header)], delivered=[contents]), at)

    def told(self):
        return [(fate.fate, fate.size, pytest.approx(fate.offered_at), fate.ended_at) for fate in self.fates]


@pytest.mark.parametrize(("delivered_at", "fate"), [(10.9, "delivered"), (11.1, "expired")])
def test_a_packets_deadline_runs_from_when_it_was_offered(delivered_at, fate):
    """The packet is offered at 10 s with a second to live, and waits half of that for its block."""
    ends = Ends(deadline="1s")
    ends.offer(b"hello", 10.0)
    ends.deliver(0, ends.take(0, 10.5), delivered_at)
    assert ends.told() == [(fate, 5, 10.0, delivered_at)]
    assert ends.sink.ledger.late_bytes == (5 if fate == "expired" else 0)


@pytest.mark.parametrize(("flags", "fate"), [({}, "lost"), ({"missed_deadline": True}, "expired")])
def test_a_lost_block_settles_the_packets_that_touch_it_and_no_other(flags, fate):
    ends = Ends()
    for size in (10, 50, 11, 60, 12):  # the second runs into block 1, and the fourth out of it
        ends.offer(bytes(size), 1.0)
    for number in range(3):
        ends.deliver(
            number, ends.take(number, 2 + number / 10), 3 + number, **{"flagged": True, **flags} if number == 1 else {}
        )
    expected = [("delivered", 10, 3), (fate, 50, 4), (fate, 11, 4), (fate, 60, 4), ("delivered", 12, 5)]
    assert ends.told() == [(fate, size, 1.0, at) for fate, size, at in expected]


def test_the_queue_drops_at_its_tail_and_says_how_long_each_packet_waited():
    ends = Ends(queue=2)
    assert ends.take(0, 0.0).kind == PADDING
    for time in (1, 2, 3):
        ends.offer(b"x", time)
    assert ends.near.queue.ledger.whole().forward.queued == 2
    block = ends.take(1, 5.0)
    assert (block.kind, block.packets) == (DATA, PacketNote(3, dropped=1, begun=2, waits_s=(4, 3), sizes=(1, 1)))
    assert ends.told() == [("dropped", 1, 3, 3)]


@pytest.mark.parametrize(("block_s", "kept"), [(0.1, 17), (0.2, 9)])
def test_a_queue_of_300_ms_holds_what_the_link_now_sends_in_that_time(block_s, kept):
    """The queue holds 174 bytes, or 87 at half the rate. Smoothing has all but caught up after 30 blocks."""
    ends = Ends(queue=Seconds(0.3))
    for number in range(30):
        ends.take(number, number * block_s)
    for _ in range(30):
        ends.offer(bytes(10), 9.0)
    assert ends.near.queue.ledger.whole().forward.queued == pytest.approx(kept, abs=1)


@pytest.mark.parametrize(("offered_at", "expired"), [(0.51, 0), (0.49, 1)])
def test_a_packet_that_could_not_meet_the_deadline_is_not_sent(offered_at, expired):
    """The window of three, a block to spare and decoding leave 0.495 s of the deadline of 0.9 s."""
    ends = Ends(deadline="0.9s")
    ends.take(0, 0.9)
    ends.offer(b"x", offered_at)
    assert ends.take(1, 1.0).packets.expired == expired


def test_a_packet_too_large_for_the_link_is_named(caplog):
    ends = Ends()
    ends.offer(bytes(65_535), 1.0)
    assert ends.told() == [("dropped", 65_535, 1.0, 1.0)]
    assert "65,535 bytes" in caplog.records[0].reason
