"""From delivered blocks back to packets, and the count of those that did not make it."""

import math
from typing import NamedTuple

from ...decoder.sliding import Decision
from ..messages import PADDING, PacketNote
from ..packet_layout import Unpacker
from ..sealing import content_of
from .progress import Progress


class PacketReport(NamedTuple):
    """Counts since the start, and the latencies since the last report."""

    at_transmitter: PacketNote
    delivered: int
    lost: int
    latencies_s: list[float]


class _Filled(NamedTuple):
    """What a block's header said."""

    note: PacketNote
    at: float


class PacketAssembler:
    """Owns the packet that is unfinished, and the counts of packets as the receiver knows them."""

    def __init__(self, block_size: int, deadline_s: float = math.inf) -> None:
        self._block_size = block_size
        self._deadline_s = deadline_s
        self._unpacker = Unpacker()
        self._filled: dict[int, _Filled] = {}  # of undelivered blocks
        self._at_transmitter = PacketNote()  # the latest
        self._begun = 0  # in the blocks that have been delivered
        self._delivered = 0
        self._unfinished_offered_at = 0.0

    def add(self, progress: Progress, now: float | None) -> tuple[list[bytes], PacketReport]:
        """`now` is on the clock of the headers. Without it, no packet has a latency, or is late."""
        for soft in progress.heard:
            note = soft.header.packets
            if note is not None:
                self._filled[soft.header.block] = _Filled(note, soft.header.sent_at)
                self._at_transmitter = max(self._at_transmitter, note._replace(waits_s=()))  # the counts only rise
        packets = []
        latencies = []
        for contents in progress.delivered:
            for decision in contents.decisions:
                for packet, offered_at in self._unpack(
                    decision, is_usable=not contents.flagged and contents.kind != PADDING
                ):
                    if now is None:
                        packets.append(packet)
                    elif now - offered_at <= self._deadline_s:
                        packets.append(packet)
                        latencies.append(now - offered_at)
        self._delivered += len(packets)
        ended = self._begun - 1 if self._unpacker.is_mid_packet else self._begun
        lost = max(ended - self._delivered, 0) + self._at_transmitter.expired
        return packets, PacketReport(self._at_transmitter, self._delivered, lost, latencies)

    def _unpack(self, decision: Decision, *, is_usable: bool) -> list[tuple[bytes, float]]:
        """The packets that end in this block, each with when it was offered."""
        filled = self._filled.pop(decision.block, _Filled(PacketNote(begun=self._begun), 0.0))
        self._begun = filled.note.begun
        if not is_usable:
            self._unpacker.lose_block()
            return []
        offered_at = [filled.at - wait for wait in filled.note.waits_s] or [self._unfinished_offered_at]
        packets = []
        for place, packet in self._unpacker.add(content_of(decision.data, decision.role, self._block_size)):
            if place is None:
                packets.append((packet, self._unfinished_offered_at))
            else:  # a peer may have sent fewer waits than packets
                packets.append((packet, offered_at[min(place, len(offered_at) - 1)]))
        self._unfinished_offered_at = offered_at[-1]
        return packets
