from types import SimpleNamespace

import pytest

from transceiver.decoder.sliding import Decision
from transceiver.protocol.messages import DATA, Header
from transceiver.protocol.packet_queue import PacketQueue
from transceiver.protocol.receiver.packet_assembler import PacketAssembler
from transceiver.protocol.rows import Contents
from transceiver.protocol.sealing import Role

SIZE = 512


@pytest.mark.parametrize(("delivered_at", "packets", "latencies"), [(10.9, [b"hello"], [0.9]), (11.1, [], [])])
def test_a_packets_deadline_runs_from_when_it_was_offered(delivered_at, packets, latencies):
    """It is offered at 10 s with a second to live, and waits half of that for its block."""
    queue = PacketQueue(SIZE, most=5)
    queue.offer(b"hello", 10.0)
    block = queue.take(0, 10.5)
    decision = Decision(0, block.data, 20.0, False, Role.FULL, False, 1, 1, 1.0)
    progress = SimpleNamespace(
        heard=[SimpleNamespace(header=Header(0, 0, 0, DATA, block.offered_at, packets=block.packets))],
        delivered=[Contents([decision], DATA, 0, flagged=False)],
    )
    received, report = PacketAssembler(SIZE, deadline_s=1.0).add(progress, delivered_at)
    assert received == packets
    assert report.latencies_s == pytest.approx(latencies)
    assert report.lost == 1 - len(packets)
