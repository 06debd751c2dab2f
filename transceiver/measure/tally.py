"""Counts that add up. An interval's are the difference of two totals."""

import dataclasses
import operator
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..protocol.messages import PacketNote
from .histogram import Histogram


@dataclass(slots=True)
class Tally:
    seconds: float = 0.0
    blocks: int = 0  # delivered, padding apart
    bits: int = 0
    bit_errors: int = 0
    block_errors: int = 0
    unverifiable_blocks: int = 0  # wrong by an unknown number of bits
    correct_bits: int = 0  # in blocks without error
    flagged_blocks: int = 0
    missed_deadlines: int = 0
    undelivered_blocks: int = 0  # sent, padding too
    extensions: int = 0
    resyncs: int = 0
    retransmissions: int = 0
    repairs: int = 0
    targets: int = 0
    windows: int = 0
    iterations: float = 0.0
    symbols_sent: int = 0
    symbols_charged: int = 0  # all but a sound link's look-ahead
    symbols_heard: int = 0
    flips: int = 0
    information: float = 0.0
    coded_bits_heard: int = 0
    gaussian_information: float = 0.0
    esn0_db_sum: float = 0.0  # over the symbols heard
    esn0_sum: float = 0.0  # the same, not in dB
    air_symbols: float = 0.0  # the time of the receiver's last delivery or request
    blocks_behind: int = 0  # delivered late, in real time, because this machine was slow
    real_time_blocks: int = 0  # all that were delivered in real time
    carries_packets: bool = False
    packets_offered: int = 0
    packets_delivered: int = 0
    packets_dropped: int = 0
    packets_lost: int = 0
    packets_queued: int = 0  # at the end
    packet_latency_ms: Histogram = field(default_factory=Counter)
    latency_blocks: Histogram = field(default_factory=Counter)
    latency_ms: Histogram = field(default_factory=Counter)
    latency_air_ms: Histogram = field(default_factory=Counter)

    def air_seconds(self, symbol_rate: float | None) -> float | None:
        return None if symbol_rate is None else round(self.air_symbols, 3) / symbol_rate

    def _combine(self, other: "Tally", how: Callable[[Any, Any], Any]) -> "Tally":
        tally = Tally(*(how(getattr(self, f.name), getattr(other, f.name)) for f in dataclasses.fields(self)))
        tally.carries_packets, tally.packets_queued = self.carries_packets, self.packets_queued  # these are no sums
        return tally

    def count_at_transmitter(self, note: PacketNote) -> None:
        self.packets_offered, self.packets_dropped, self.packets_queued = note.offered, note.dropped, note.queued

    def lose_packets_under_way(self) -> None:
        """At the end of a run."""
        self.packets_lost, self.packets_queued = self.packets_offered - self.packets_dropped - self.packets_delivered, 0

    def __add__(self, other: "Tally") -> "Tally":
        return self._combine(other, operator.add)

    def __sub__(self, other: "Tally") -> "Tally":
        return self._combine(other, operator.sub)

    def copy(self) -> "Tally":
        return self + Tally()
