"""This module holds packets that wait for the link, in either direction."""

import math
from collections import deque
from typing import NamedTuple

import trio

from ...base.log import log
from ...measure.packet_ledger import PacketLedger
from ...options.definitions import MAX_QUEUE
from ...options.parsers import Seconds
from ...protocol.packet_fates import DROPPED, LOST, PacketFate
from ...protocol.packet_layout import MAX_PACKET_BYTES


class Waiting(NamedTuple):
    packet: bytes
    offered_at: float


class PacketQueue:
    """This queue drops at its tail, and tells its `ledger` of every packet that it does not pass on.

    Its `limit` is so many packets, or a time at the rate that its reader gives in `bytes_per_s`. It outlasts any one
    session, but each session has a ledger of its own.
    """

    def __init__(self, limit: int | Seconds, ledger: PacketLedger) -> None:
        self.ledger = ledger
        self.bytes_per_s = math.inf  # until a link has said
        self._limit = limit
        self._waiting: deque[Waiting] = deque()
        self._bytes = 0
        self._has_packets = trio.Event()
        self._has_warned = False

    def offer(self, packet: bytes, offered_at: float, now: float) -> None:
        self.ledger.offer()
        if len(packet) > MAX_PACKET_BYTES and not self._has_warned:
            self._has_warned = True
            reason = f"a packet of {len(packet):,} bytes was dropped: the link carries up to {MAX_PACKET_BYTES:,}"
            log.warning("packet_too_large", reason=reason)
        if len(packet) > MAX_PACKET_BYTES or not self._has_room_for(packet):
            self.settle(Waiting(packet, offered_at), DROPPED, now)
            return
        self._waiting.append(Waiting(packet, offered_at))
        self._bytes += len(packet)
        self.ledger.note_queue(len(self._waiting))
        self._has_packets.set()

    def take(self) -> Waiting | None:
        if not self._waiting:
            return None
        first = self._waiting.popleft()
        self._bytes -= len(first.packet)
        self.ledger.note_queue(len(self._waiting))
        return first

    async def next(self) -> Waiting:
        first = self.take()
        while first is None:
            self._has_packets = trio.Event()
            await self._has_packets.wait()
            first = self.take()
        return first

    def settle(self, waiting: Waiting, fate: str, now: float) -> None:
        self.ledger.settle(PacketFate(self.ledger.direction, fate, len(waiting.packet), waiting.offered_at, now))

    def change_ledger(self, ledger: PacketLedger) -> None:
        """Begin another session's ledger. The packets that still wait are counted there, and no longer in the old."""
        self.ledger.offer(-len(self._waiting))
        self.ledger.note_queue(0)
        self.ledger = ledger
        ledger.offer(len(self._waiting))
        ledger.note_queue(len(self._waiting))

    def lose_all(self, now: float) -> None:
        for waiting in iter(self.take, None):
            self.settle(waiting, LOST, now)

    def _has_room_for(self, packet: bytes) -> bool:
        if not isinstance(self._limit, Seconds):
            return len(self._waiting) < self._limit
        if not self._waiting:  # however long it takes, one packet may go
            return True
        return len(self._waiting) < MAX_QUEUE and self._bytes + len(packet) <= self._limit.value * self.bytes_per_s
