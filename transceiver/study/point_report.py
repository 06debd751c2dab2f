"""What is reported of a point, as plain data."""

import dataclasses
import math
from typing import Any

from .bursts import BurstStatistics, TwoStateModel
from .outcome import Outcome

_FROM_THE_TALLY = (
    "frames",
    "blocks",
    "bits",
    "bit_errors",
    "block_errors",
    "frame_errors",
    "resyncs",
    "retransmissions",
    "repairs",
    "effective_rate",
    "correct_rate",
    "capacity",
    "mean_window",
    "mean_iterations",
    "share_of_capacity",
)


def figures_of(outcome: Outcome, stopped_by: str | None) -> dict[str, Any]:
    bursts = BurstStatistics.of(outcome)
    return {
        "point": outcome.id,
        "config": outcome.options,
        "ebn0_db": outcome.ebn0_db if math.isfinite(outcome.ebn0_db) else None,
        "esn0_db": outcome.esn0_db if math.isfinite(outcome.esn0_db) else None,
        **{name: getattr(outcome.counts, name) for name in _FROM_THE_TALLY},
        "ber": outcome.ber._asdict(),
        "bler": outcome.bler._asdict(),
        "fer": outcome.fer._asdict(),
        "gaussian_capacity": outcome.gaussian_capacity,
        "air_seconds": outcome.air_seconds,
        "goodput_bps": outcome.goodput_bps,
        "latency_blocks": dataclasses.asdict(outcome.latency_blocks),
        "latency_air_ms": dataclasses.asdict(outcome.latency_air_ms),
        "decoder_revisions": [outcome.revision],
        "propagation_frames": bursts.propagation_frames,
        "burst_frames": bursts.burst_frames,
        "burst_lengths": dict(sorted(bursts.lengths.items())),
        "model": {"p": None, "q": None} if outcome.has_recovery else dataclasses.asdict(TwoStateModel.fit(outcome)),
        "stopped_by": stopped_by,
        "idle_symbols": None if outcome.counts.is_from_before_0_4 else outcome.counts.idle_symbols,
    }
