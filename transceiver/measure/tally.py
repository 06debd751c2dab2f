"""This module defines counts that add up, and the figures that follow from them.

A run, an interval, a sweep's frame and a sweep's point are each one `Tally`. An interval's is the difference of two
totals. The fields' names are on the wire and in results files, so they cannot change, but more may be added.
"""

import dataclasses
import operator
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .histogram import Histogram
from .packet_counts import BothWays, PacketCounts

_FLAT_PACKET_COUNTS = {
    **{name: f"packets_{name}" for name in ("offered", "delivered", "dropped", "lost", "expired", "refused", "queued")},
    "delivered_bytes": "packet_bytes",
    "latency_ms": "packet_latency_ms",
    "has_unseen_drops": "has_unseen_drops",
}


def ratio(numerator: float, denominator: float) -> float | None:
    return numerator / denominator if denominator > 1e-12 else None


@dataclass(slots=True)
class Tally:
    """A tally holds counts that add up. A figure that cannot be known from them is None."""

    seconds: float = 0.0
    frames: int = 0  # of a sweep
    frame_errors: int = 0
    blocks: int = 0  # delivered, padding apart
    bits: int = 0
    bit_errors: int = 0
    block_errors: int = 0
    unverifiable_blocks: int = 0  # wrong by an unknown number of bits
    correct_bits: int = 0  # in blocks without error
    late_bits: int = 0  # of those, the ones that came after their deadline
    flagged_blocks: int = 0
    missed_deadlines: int = 0
    undelivered_blocks: int = 0  # sent, padding too
    extensions: int = 0
    resyncs: int = 0
    retransmissions: int = 0
    repairs: int = 0
    targets: int = 0  # blocks decided
    windows: int = 0  # the sum of the window's widths for those
    iterations: float = 0.0
    symbols_sent: int = 0
    # Over the symbols that the run counts: see counted_symbols.py.
    symbols_charged: int = 0
    symbols_heard: int = 0  # the same, but for any that were in flight at the end
    information: float = 0.0  # their capacity, in bits
    gaussian_information: float = 0.0
    esn0_db_sum: float = 0.0
    esn0_sum: float = 0.0  # not in dB
    # Over what the decoder has taken in, as it comes. These go on while the link is stuck.
    coded_bits_heard: int = 0
    flips: int = 0  # the ones that would be wrong with no decoder
    symbols_taken_in: int = 0
    esn0_db_sum_taken_in: float = 0.0
    air_symbols: float = 0.0  # the time of the receiver's last delivery or request
    idle_symbols: int = 0  # of that time, when nothing was being sent
    blocks_behind: int = 0  # delivered late, in real time, because this machine was slow
    real_time_blocks: int = 0  # all that were delivered in real time
    carries_packets: bool = False
    # The forward packets lie flat, as the wire has always had them. `packets` gathers them.
    packets_offered: int = 0
    packets_delivered: int = 0
    packets_dropped: int = 0
    packets_lost: int = 0
    packets_queued: int = 0  # at the end
    packets_expired: int = 0
    packets_refused: int = 0
    packet_bytes: int = 0
    has_unseen_drops: bool = False
    replies: PacketCounts = field(default_factory=PacketCounts)
    packet_latency_ms: Histogram = field(default_factory=Counter)
    latency_blocks: Histogram = field(default_factory=Counter)
    latency_ms: Histogram = field(default_factory=Counter)
    latency_air_ms: Histogram = field(default_factory=Counter)

    # Adding up

    def _combine(self, other: "Tally", how: Callable[[Any, Any], Any]) -> "Tally":
        names = (each.name for each in dataclasses.fields(self))
        tally = Tally(*(how(getattr(self, name), getattr(other, name)) for name in names))
        # These are no sums.
        tally.carries_packets = self.carries_packets
        tally.packets_queued = self.packets_queued
        tally.has_unseen_drops = self.has_unseen_drops
        return tally

    def __add__(self, other: "Tally") -> "Tally":
        return self._combine(other, operator.add)

    def __sub__(self, other: "Tally") -> "Tally":
        return self._combine(other, operator.sub)

    def copy(self) -> "Tally":
        return self + Tally()

    @property
    def packets(self) -> PacketCounts:
        return PacketCounts(**{name: getattr(self, flat) for name, flat in _FLAT_PACKET_COUNTS.items()})

    def take_packet_counts(self, counts: BothWays) -> None:
        for name, flat in _FLAT_PACKET_COUNTS.items():
            setattr(self, flat, getattr(counts.forward, name))
        self.replies = counts.replies

    @property
    def is_from_before_0_4(self) -> bool:
        """Return whether these are the counts of a receiver or a results file from before 0.4.0, which lack some."""
        has_symbols = self.coded_bits_heard or (self.symbols_heard and not self.esn0_sum)
        return bool(has_symbols) and not self.symbols_taken_in

    # Figures. docs/figures.md defines each.

    @property
    def ber(self) -> float | None:
        return None if self.unverifiable_blocks else ratio(self.bit_errors, self.bits)

    @property
    def raw_ber(self) -> float | None:
        return ratio(self.flips, self.coded_bits_heard or self.symbols_heard)  # 0.1.0 had only BPSK, and no such count

    @property
    def effective_rate(self) -> float | None:
        return ratio(self.bits, self.symbols_charged)

    @property
    def correct_rate(self) -> float | None:
        return ratio(self.correct_bits, self.symbols_charged)

    @property
    def loss(self) -> float | None:
        """Return the share of the delivered bits that are of no use: those in wrong blocks, or in late ones."""
        return ratio(self.bits - self.correct_bits + self.late_bits, self.bits)

    @property
    def capacity(self) -> float | None:
        return ratio(self.information, self.symbols_heard)

    @property
    def share_of_capacity(self) -> float | None:
        if self.correct_rate is None or self.capacity is None:
            return None
        return self.correct_rate / max(round(self.capacity, 8), 1e-8)  # its last digits depend on the batches

    @property
    def gaussian_capacity(self) -> float | None:
        """Return the mean of log2(1 + SNR), or None from 0.1.0, which did not count it."""
        return ratio(self.gaussian_information, self.symbols_heard) if self.gaussian_information else None

    @property
    def heard_esn0_db(self) -> float | None:
        return ratio(self.esn0_db_sum, self.symbols_heard) if self.gaussian_information else None

    @property
    def taken_in_esn0_db(self) -> float | None:
        """Return the mean Es/N0 of what the decoder has taken in.

        A receiver before 0.4.0 counted it as `heard_esn0_db`.
        """
        return ratio(self.esn0_db_sum_taken_in, self.symbols_taken_in) if self.symbols_taken_in else self.heard_esn0_db

    @property
    def mean_window(self) -> float | None:
        return ratio(self.windows, self.targets)

    @property
    def mean_iterations(self) -> float | None:
        return ratio(self.iterations, self.targets)

    @property
    def throughput_bps(self) -> float | None:
        return ratio(self.bits, self.seconds)

    @property
    def behind_real_time(self) -> float | None:
        return ratio(self.blocks_behind, self.real_time_blocks)

    def air_seconds(self, symbol_rate: float | None) -> float | None:
        return None if symbol_rate is None else round(self.air_symbols, 3) / symbol_rate

    def goodput_bps(self, symbol_rate: float | None) -> float | None:
        return ratio(self.correct_bits - self.late_bits, self.air_seconds(symbol_rate) or 0)
