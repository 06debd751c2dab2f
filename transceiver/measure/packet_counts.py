"""This module holds counts of packets in one direction. They follow from the fates, and from nothing else."""

import dataclasses
from collections import Counter
from dataclasses import dataclass, field

from ..protocol.packet_fates import DELIVERED, DROPPED, EXPIRED, FORWARD, REFUSED, PacketFate
from .histogram import Histogram, bucket

_NO_SUMS = ("queued", "has_unseen_drops")


@dataclass(slots=True)
class PacketCounts:
    offered: int = 0
    delivered: int = 0
    dropped: int = 0
    lost: int = 0  # with the next two
    expired: int = 0
    refused: int = 0
    delivered_bytes: int = 0
    latency_ms: Histogram = field(default_factory=Counter)
    queued: int = 0  # now
    has_unseen_drops: bool = False  # the system does not tell what it drops

    @property
    def settled(self) -> int:
        return self.delivered + self.dropped + self.lost

    def count(self, record: PacketFate) -> None:
        if record.fate == DELIVERED:
            self.delivered += 1
            self.delivered_bytes += record.size or 0
            self.latency_ms[bucket(1000 * (record.ended_at - record.offered_at))] += 1
        elif record.fate == DROPPED:
            self.dropped += record.packets
        else:
            self.lost += 1
            if record.fate == EXPIRED:
                self.expired += 1
            elif record.fate == REFUSED:
                self.refused += 1

    def __add__(self, other: "PacketCounts") -> "PacketCounts":
        total = PacketCounts(*(getattr(self, name) + getattr(other, name) for name in _NAMES))
        total.has_unseen_drops = self.has_unseen_drops or other.has_unseen_drops
        return total

    def __sub__(self, earlier: "PacketCounts") -> "PacketCounts":
        sums = {name: getattr(self, name) - getattr(earlier, name) for name in _NAMES if name not in _NO_SUMS}
        return dataclasses.replace(self, **sums)


_NAMES = tuple(each.name for each in dataclasses.fields(PacketCounts))


@dataclass(frozen=True)
class BothWays:
    forward: PacketCounts = field(default_factory=PacketCounts)
    replies: PacketCounts = field(default_factory=PacketCounts)

    def going(self, direction: str) -> PacketCounts:
        return self.forward if direction == FORWARD else self.replies

    def __add__(self, other: "BothWays") -> "BothWays":
        return BothWays(self.forward + other.forward, self.replies + other.replies)
