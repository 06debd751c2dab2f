"""From delivered blocks back to packets, and the count of those that did not make it."""

import math
from typing import NamedTuple

from ..framing import content_of
from ..messages import PADDING, PacketNote
from ..packet_framing import Unpacker
from .progress import Progress


class PacketReport(NamedTuple):
    """Counts since the start, and the latencies since the last report."""

    at_transmitter: PacketNote
    delivered: int
    lost: int
    latencies_s: list[float]


class PacketAssembler:
    def __init__(self, block_size: int, deadline_s: float = math.inf) -> None:
        self._block_size, self._deadline_s, self._unpacker = block_size, deadline_s, Unpacker()
        self._notes: dict[int, tuple[PacketNote, float]] = {}  # of undelivered blocks, with when each was filled
        self._latest, self._delivered, self._begun = PacketNote(), 0, 0
        self._offered_at = 0.0  # of the packet that the last block left unfinished

    def add(self, progress: Progress, now: float | None) -> tuple[list[bytes], PacketReport]:
        """`now` is on the clock of the headers. Without it, no packet has a latency, or is late."""
        for soft in progress.heard:
            if (note := soft.header.packets) is not None:
                self._notes[soft.header.block] = note, soft.header.sent_at
                self._latest = max(self._latest, note._replace(waits_s=()))
        packets, latencies = [], []
        for contents in progress.delivered:
            for decision in contents.decisions:
                note, filled_at = self._notes.pop(decision.block, (PacketNote(begun=self._begun), 0.0))
                offered_at, self._begun = [filled_at - wait for wait in note.waits_s] or [self._offered_at], note.begun
                if contents.flagged or contents.kind == PADDING:
                    self._unpacker.lose_block()
                    continue
                for place, packet in self._unpacker.add(content_of(decision.data, decision.role, self._block_size)):
                    since = self._offered_at if place is None else offered_at[min(place, len(offered_at) - 1)]
                    if now is None or now - since <= self._deadline_s:
                        packets.append(packet)
                        latencies += [] if now is None else [now - since]
                self._offered_at = offered_at[-1]
        self._delivered += len(packets)
        lost = max(self._begun - self._unpacker.is_mid_packet - self._delivered, 0) + self._latest.expired
        return packets, PacketReport(self._latest, self._delivered, lost, latencies)
