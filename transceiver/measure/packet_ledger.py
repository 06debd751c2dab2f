"""The ledger is the one record of what became of each packet, as one end of a link knows it.

An end settles the packets that it drops or lets expire before they leave, and all that come to it from the other end.
The two ends' counts add up to the whole.
"""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..protocol.packet_fates import EXPIRED, LOST, PacketFate
from .packet_counts import BothWays, PacketCounts


class _UnderWay(NamedTuple):
    size: int
    offered_at: float


class PacketLedger:
    """A ledger belongs to one session.

    It owns this end's counts, and the packets that have left it and have no fate yet.

    The decoder's thread settles packets too, so the counts are under a lock.
    """

    def __init__(self, direction: str, write: Callable[[PacketFate], None]) -> None:
        """Make an empty ledger. `direction` is that of the packets which enter at this end."""
        self.direction = direction
        self._write = write
        self._lock = threading.RLock()
        self._own = BothWays()
        self._entering = self._own.going(direction)
        self._peer: BothWays | PacketLedger = BothWays()
        self._under_way: deque[_UnderWay] = deque()
        self._departed = 0
        self.late_bytes = 0  # that crossed the link, and then expired
        self._is_closed = False

    def set_peer_counts(self, peer: "BothWays | PacketLedger") -> None:
        """Take the other end's counts as it has reported them or, in one process, its ledger."""
        self._peer = peer

    # What it is told

    def offer(self, packets: int = 1) -> None:
        with self._lock:
            self._entering.offered += packets

    def note_queue(self, queued: int) -> None:
        self._entering.queued = queued

    def note_unseen_drops(self) -> None:
        self._entering.has_unseen_drops = True

    def depart(self, size: int, offered_at: float) -> None:
        """Note that a packet is on its way. The other end settles such packets in order."""
        self._under_way.append(_UnderWay(size, offered_at))
        self._departed += 1
        self._forget_settled()

    def settle(self, record: PacketFate, *, has_crossed: bool = False) -> None:
        with self._lock:
            self._own.going(record.direction).count(record)
            if has_crossed and record.fate == EXPIRED:
                self.late_bytes += record.size or 0
        self._write(record)

    def close(self, now: float) -> None:
        """Settle as lost every packet that the other end has not settled."""
        self._forget_settled()
        while self._under_way:
            size, offered_at = self._under_way.popleft()
            self.settle(PacketFate(self.direction, LOST, size, offered_at, now))
        self._is_closed = True

    def _forget_settled(self) -> None:
        peer = self._peer._own if isinstance(self._peer, PacketLedger) else self._peer
        unsettled = max(self._departed - peer.going(self.direction).settled, 0)
        while len(self._under_way) > unsettled:
            self._under_way.popleft()

    # What it tells

    @property
    def entering(self) -> PacketCounts:
        """Return this end's live counts of its own direction, which the caller must only read."""
        return self._entering

    def own(self) -> BothWays:
        """Return a copy of this end's counts, which the decoder's thread cannot change."""
        with self._lock:
            return self._own + BothWays()

    def whole(self) -> BothWays:
        whole = self.own() + (self._peer.own() if isinstance(self._peer, PacketLedger) else self._peer)
        for counts in (whole.forward, whole.replies):
            counts.offered = max(counts.offered, counts.settled)  # the other end's report may be older than ours
            if self._is_closed:
                counts.lost += counts.offered - counts.settled
                counts.queued = 0
        return whole
