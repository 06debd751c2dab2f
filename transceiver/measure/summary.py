"""The figures of a run or an interval. One that cannot be known is None."""

import dataclasses
import json
import math
from dataclasses import dataclass
from typing import Any

from ..options.link_config import LinkConfig
from .histogram import Latency
from .tally import Tally

SUMMARY_FORMAT = 1


def ratio(numerator: float, denominator: float) -> float | None:
    return numerator / denominator if denominator > 1e-12 else None


def _finite(value: float) -> float | None:
    return round(value, 10) + 0.0 if math.isfinite(value) else None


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

    @classmethod
    def of(cls, tally: Tally, config: LinkConfig) -> "Summary":
        effective_rate, esn0_db = ratio(tally.bits, tally.symbols_charged), config.channel.esn0_db
        rate = config.stream.fixed_rate or effective_rate
        known = not tally.unverifiable_blocks
        return cls(
            seconds=tally.seconds,
            blocks=tally.blocks,
            bits=tally.bits,
            bit_errors=tally.bit_errors if known else None,
            block_errors=tally.block_errors,
            flagged_blocks=tally.flagged_blocks,
            missed_deadlines=tally.missed_deadlines,
            ber=ratio(tally.bit_errors, tally.bits) if known else None,
            raw_ber=ratio(tally.flips, tally.symbols_heard),
            ebn0_db=_finite(esn0_db - 10 * math.log10(rate)) if rate and rate > 0 else None,
            esn0_db=_finite(esn0_db),
            extensions=tally.extensions,
            resyncs=tally.resyncs,
            retransmissions=tally.retransmissions,
            repairs=tally.repairs,
            mean_window=ratio(tally.windows, tally.targets),
            mean_iterations=_rounded(ratio(tally.iterations, tally.targets)),
            symbols_sent=tally.symbols_sent,
            effective_rate=effective_rate,
            correct_rate=ratio(tally.correct_bits, tally.symbols_charged),
            capacity=_rounded(ratio(tally.information, tally.symbols_heard)),
            throughput_bps=ratio(tally.bits, tally.seconds),
            latency_blocks=Latency.of(tally.latency_blocks),
            latency_ms=Latency.of(tally.latency_ms),
            config=config.options,
        )

    def to_json(self) -> str:
        return json.dumps({"format": SUMMARY_FORMAT, **dataclasses.asdict(self)}, allow_nan=False)


def _rounded(value: float | None) -> float | None:
    """Sums of floats depend on how they were batched, in their last digits; figures must not."""
    return None if value is None else round(value, 8)
