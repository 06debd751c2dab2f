"""The figures of a run or an interval. One that cannot be known is None."""

import dataclasses
import json
import math
from dataclasses import dataclass, field
from typing import Any

from ..options.link_config import LinkConfig
from .histogram import Latency
from .tally import Tally, ratio

SUMMARY_FORMAT = 1


def _finite(value: float) -> float | None:
    return round(value, 10) + 0.0 if math.isfinite(value) else None


@dataclass(frozen=True)
class Packets:
    offered: int | None = None
    delivered: int | None = None
    dropped: int | None = None
    lost: int | None = None
    queued: int | None = None
    latency_ms: Latency = field(default_factory=Latency)

    @classmethod
    def of(cls, tally: Tally) -> "Packets":
        return cls(
            offered=tally.packets_offered,
            delivered=tally.packets_delivered,
            dropped=tally.packets_dropped,
            lost=tally.packets_lost,
            queued=tally.packets_queued,
            latency_ms=Latency.of(tally.packet_latency_ms),
        )


@dataclass(frozen=True, kw_only=True)
class Summary:
    """docs/figures.md defines each figure."""

    seconds: float
    blocks: int
    bits: int
    bit_errors: int | None
    block_errors: int
    flagged_blocks: int
    missed_deadlines: int
    ber: float | None
    raw_ber: float | None
    ebn0_db: float | None
    esn0_db: float | None
    extensions: int
    resyncs: int
    retransmissions: int
    repairs: int
    mean_window: float | None
    mean_iterations: float | None
    symbols_sent: int
    effective_rate: float | None
    correct_rate: float | None
    capacity: float | None
    throughput_bps: float | None
    latency_blocks: Latency
    latency_ms: Latency
    config: dict[str, Any]
    air_seconds: float | None = None
    goodput_bps: float | None = None
    latency_air_ms: Latency = field(default_factory=Latency)
    share_of_capacity: float | None = None
    gaussian_capacity: float | None = None
    heard_esn0_db: float | None = None
    undelivered_blocks: int | None = None
    snr_log: str | None = None
    behind_real_time: float | None = None
    packets: Packets | None = None
    idle_symbols: int | None = None

    @classmethod
    def of(cls, tally: Tally, config: LinkConfig) -> "Summary":
        channel = config.channel
        has_noise = math.isfinite(channel.esn0_db)
        is_from_before_0_3 = tally.symbols_heard and not tally.esn0_sum  # such a receiver reports fewer counts
        return cls(
            seconds=tally.seconds,
            blocks=tally.blocks,
            bits=tally.bits,
            bit_errors=None if tally.unverifiable_blocks else tally.bit_errors,
            block_errors=tally.block_errors,
            flagged_blocks=tally.flagged_blocks,
            missed_deadlines=tally.missed_deadlines,
            ber=tally.ber,
            raw_ber=tally.raw_ber,
            ebn0_db=_ebn0_db(tally, config),
            esn0_db=_finite(channel.esn0_db),
            extensions=tally.extensions,
            resyncs=tally.resyncs,
            retransmissions=tally.retransmissions,
            repairs=tally.repairs,
            mean_window=tally.mean_window,
            mean_iterations=_rounded(tally.mean_iterations),
            symbols_sent=tally.symbols_sent,
            effective_rate=tally.effective_rate,
            correct_rate=tally.correct_rate,
            capacity=_rounded(tally.capacity),
            throughput_bps=tally.throughput_bps,
            latency_blocks=Latency.of(tally.latency_blocks),
            latency_ms=Latency.of(tally.latency_ms),
            config=config.options,
            air_seconds=tally.air_seconds(channel.symbol_rate),
            goodput_bps=tally.goodput_bps(channel.symbol_rate),
            latency_air_ms=Latency.of(tally.latency_air_ms),
            share_of_capacity=tally.share_of_capacity,
            gaussian_capacity=_rounded(tally.gaussian_capacity) if has_noise else None,
            heard_esn0_db=_rounded(tally.heard_esn0_db, 5) if has_noise else None,
            undelivered_blocks=None if is_from_before_0_3 else tally.undelivered_blocks,
            snr_log=channel.snr_log_reading,
            behind_real_time=tally.behind_real_time,
            packets=Packets.of(tally) if tally.carries_packets else None,
            idle_symbols=None if tally.is_from_before_0_4 else tally.idle_symbols,
        )

    def to_json(self) -> str:
        figures = dataclasses.asdict(dataclasses.replace(self, config={}))  # or it would copy a whole SNR log
        return json.dumps({"format": SUMMARY_FORMAT, **figures, "config": self.config}, allow_nan=False)


def _ebn0_db(tally: Tally, config: LinkConfig) -> float | None:
    """As it was set or, with `auto` or a log, the energy spent on each bit: from the linear mean of Es/N0, and R̃."""
    esn0_db = config.channel.esn0_db
    rate = config.stream.nominal_rate
    if rate is None or config.channel.follows_log:
        rate = tally.effective_rate
        heard = ratio(tally.esn0_sum, tally.symbols_heard)
        if heard and math.isfinite(esn0_db) and abs(10 * math.log10(heard) - esn0_db) > 1e-6:
            esn0_db = round(10 * math.log10(heard), 6)
    return _finite(esn0_db - 10 * math.log10(rate)) if rate and rate > 0 else None


def _rounded(value: float | None, digits: int = 8) -> float | None:
    """Sums of floats depend on how they were batched, in their last digits; figures must not."""
    return None if value is None else round(value, digits) + 0.0
