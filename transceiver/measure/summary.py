"""The figures of a run or an interval. One that cannot be known is None."""

import dataclasses
import json
import math
from dataclasses import dataclass, field
from typing import Any

from ..options.link_config import LinkConfig
from .histogram import Latency
from .tally import Tally

SUMMARY_FORMAT = 1


def ratio(numerator: float, denominator: float) -> float | None:
    return numerator / denominator if denominator > 1e-12 else None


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
        counts = tally.packets_offered, tally.packets_delivered, tally.packets_dropped, tally.packets_lost
        return cls(*counts, tally.packets_queued, Latency.of(tally.packet_latency_ms))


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

    @classmethod
    def of(cls, tally: Tally, config: LinkConfig) -> "Summary":
        effective_rate, esn0_db = ratio(tally.bits, tally.symbols_charged), config.channel.esn0_db
        known = not tally.unverifiable_blocks
        correct_rate = ratio(tally.correct_bits, tally.symbols_charged)
        capacity = _rounded(ratio(tally.information, tally.symbols_heard))
        air_seconds = tally.air_seconds(config.channel.symbol_rate)
        # A receiver of 0.1.0 reports no SNR, and a noiseless channel has none.
        snr_symbols = tally.symbols_heard if tally.gaussian_information and math.isfinite(esn0_db) else 0
        return cls(
            seconds=tally.seconds,
            blocks=tally.blocks,
            bits=tally.bits,
            bit_errors=tally.bit_errors if known else None,
            block_errors=tally.block_errors,
            flagged_blocks=tally.flagged_blocks,
            missed_deadlines=tally.missed_deadlines,
            ber=ratio(tally.bit_errors, tally.bits) if known else None,
            raw_ber=ratio(tally.flips, tally.coded_bits_heard or tally.symbols_heard),
            ebn0_db=_ebn0_db(tally, config, effective_rate),
            esn0_db=_finite(esn0_db),
            extensions=tally.extensions,
            resyncs=tally.resyncs,
            retransmissions=tally.retransmissions,
            repairs=tally.repairs,
            mean_window=ratio(tally.windows, tally.targets),
            mean_iterations=_rounded(ratio(tally.iterations, tally.targets)),
            symbols_sent=tally.symbols_sent,
            effective_rate=effective_rate,
            correct_rate=correct_rate,
            capacity=capacity,
            throughput_bps=ratio(tally.bits, tally.seconds),
            latency_blocks=Latency.of(tally.latency_blocks),
            latency_ms=Latency.of(tally.latency_ms),
            config=config.options,
            air_seconds=air_seconds,
            goodput_bps=ratio(tally.correct_bits, air_seconds or 0),
            latency_air_ms=Latency.of(tally.latency_air_ms),
            share_of_capacity=None if correct_rate is None or capacity is None else correct_rate / max(capacity, 1e-8),
            gaussian_capacity=_rounded(ratio(tally.gaussian_information, snr_symbols)),
            heard_esn0_db=_rounded(ratio(tally.esn0_db_sum, snr_symbols), 5),
            snr_log=config.channel.trace_reading,
            behind_real_time=ratio(tally.blocks_behind, tally.real_time_blocks),
            packets=Packets.of(tally) if tally.carries_packets else None,
            # Nor does a receiver older than 0.3.0 report these.
            undelivered_blocks=tally.undelivered_blocks if tally.esn0_sum or not tally.symbols_heard else None,
        )

    def to_json(self) -> str:
        return json.dumps(
            {
                "format": SUMMARY_FORMAT,
                **dataclasses.asdict(dataclasses.replace(self, config={})),
                "config": self.config,
            },
            allow_nan=False,
        )


def _ebn0_db(tally: Tally, config: LinkConfig, effective_rate: float | None) -> float | None:
    """As it was set or, with `auto` or a log, the energy spent on each bit: from the linear mean of Es/N0, and R̃."""
    esn0_db, rate = config.channel.esn0_db, config.stream.nominal_rate
    if rate is None or config.channel.follows_trace:
        rate, heard = effective_rate, ratio(tally.esn0_sum, tally.symbols_heard)
        if heard and math.isfinite(esn0_db) and abs(10 * math.log10(heard) - esn0_db) > 1e-6:
            esn0_db = round(10 * math.log10(heard), 6)
    return _finite(esn0_db - 10 * math.log10(rate)) if rate and rate > 0 else None


def _rounded(value: float | None, digits: int = 8) -> float | None:
    """Sums of floats depend on how they were batched, in their last digits; figures must not."""
    return None if value is None else round(value, digits) + 0.0
