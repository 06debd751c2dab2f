"""What is reported of a point, as plain data."""

import dataclasses
import math
from typing import Any

from .bursts import BurstStatistics, TwoStateModel
from .outcome import Outcome

_COUNTS = (
    "frames",
    "blocks",
    "bits",
    "bit_errors",
    "block_errors",
    "frame_errors",
    "resyncs",
    "retransmissions",
    "repairs",
)
_MEANS = (
    "effective_rate",
    "correct_rate",
    "capacity",
    "mean_window",
    "mean_iterations",
    "share_of_capacity",
    "gaussian_capacity",
    "air_seconds",
    "goodput_bps",
)


def figures_of(outcome: Outcome, stopped_by: str | None) -> dict[str, Any]:
    bursts = BurstStatistics.of(outcome)
    return {
        "point": outcome.id,
        "config": outcome.options,
        **{name: value if math.isfinite(value := getattr(outcome, name)) else None for name in ("ebn0_db", "esn0_db")},
        **{name: getattr(outcome.counts, name) for name in _COUNTS},
        **{name: getattr(outcome, name)._asdict() for name in ("ber", "bler", "fer")},
        **{name: getattr(outcome, name) for name in _MEANS},
        "latency_blocks": dataclasses.asdict(outcome.latency_blocks),
        "latency_air_ms": dataclasses.asdict(outcome.latency_air_ms),
        "decoder_revisions": [outcome.revision],
        "propagation_frames": bursts.propagation_frames,
        "burst_frames": bursts.burst_frames,
        "burst_lengths": dict(sorted(bursts.lengths.items())),
        "model": {"p": None, "q": None} if outcome.has_recovery else dataclasses.asdict(TwoStateModel.fit(outcome)),
        "stopped_by": stopped_by,
    }
