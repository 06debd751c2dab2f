"""This module computes the figures of one point, from its counts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from ...base.errors import require
from ...base.log import log
from ...decoder.decoder_config import REVISION
from ...measure.histogram import Latency
from ...measure.tally import Tally
from ...protocol.stream_config import AUTO, BITS_A_SYMBOL, StreamConfig
from ..results.batch import Batch, ErrorFrame, total_of
from ..results.overlaps import distinct
from ..sweeps.point import key_options, point_id, todays_key
from .intervals import Estimate, clustered_rate, proportion


@dataclass(frozen=True)
class PointResult:
    key: str  # as it was stored
    counts: Tally  # with the figures that need nothing else
    error_frames: tuple[ErrorFrame, ...] = ()
    revision: int = REVISION  # of the decoder that counted it

    @property
    def id(self) -> str:
        return point_id(self.key)

    @property
    def options(self) -> dict[str, str]:
        return key_options(todays_key(self.key, self.revision))

    @property
    def identity(self) -> str:
        """Return a key that also tells the point from the same one as another decoder counted it."""
        return f"{todays_key(self.key, self.revision)} decoder_revision={self.revision}"

    @property
    def frame_blocks(self) -> int:
        return self.counts.blocks // self.counts.frames

    @property
    def modulation(self) -> str:
        return self.options.get("modulation", StreamConfig.modulation)

    @property
    def nominal_rate(self) -> float:
        """Return the rate in information bits a symbol."""
        rate = self.options["rate"]
        if rate == AUTO:
            return self.counts.effective_rate or math.nan
        return float(Fraction(rate) * BITS_A_SYMBOL[self.modulation])

    @property
    def esn0_db(self) -> float:
        """Return the point's Es/N0, or NaN where the channel follows a log."""
        return float(self.options.get("esn0", "nan"))

    @property
    def ebn0_db(self) -> float:
        return round(self.esn0_db - 10 * math.log10(self.nominal_rate), 5) + 0.0

    @property
    def has_recovery(self) -> bool:
        return self.options.get("recovery", "none") != "none"

    def propagation_blocks(self, frame_blocks: int) -> float:
        """Return what a stall costs: on average half the frame or, where a restart ends it, about a window."""
        options = self.options
        if not self.has_recovery:
            return (frame_blocks + 1) / 2
        return min(int(options["failures"]) + int(options["window"]) - 1, frame_blocks)

    @property
    def ber(self) -> Estimate:
        counts = self.counts
        unseen = self.propagation_blocks(self.frame_blocks) * counts.bits / counts.blocks / 2
        return clustered_rate([frame.bit_errors for frame in self.error_frames], counts.frames, counts.bits, unseen)

    @property
    def bler(self) -> Estimate:
        counts = self.counts
        errors = [frame.block_errors for frame in self.error_frames]
        unseen = self.propagation_blocks(self.frame_blocks)
        return clustered_rate(errors, counts.frames, counts.blocks, unseen)

    @property
    def fer(self) -> Estimate:
        return proportion(self.counts.frame_errors, self.counts.frames)

    @property
    def symbol_rate(self) -> float | None:
        return float(self.options["symbol_rate"]) if "symbol_rate" in self.options else None

    @property
    def capacity(self) -> float | None:
        """Return the mean capacity, which is unknown with a user's own channel."""
        return None if "channel" in self.options else self.counts.capacity

    @property
    def share_of_capacity(self) -> float | None:
        return None if self.capacity is None else self.counts.share_of_capacity

    @property
    def gaussian_capacity(self) -> float | None:
        return None if self.esn0_db == math.inf or self.capacity is None else self.counts.gaussian_capacity

    @property
    def air_seconds(self) -> float | None:
        return self.counts.air_seconds(self.symbol_rate)

    @property
    def goodput_bps(self) -> float | None:
        return self.counts.goodput_bps(self.symbol_rate)

    @property
    def latency_air_ms(self) -> Latency:
        return Latency.of(self.counts.latency_air_ms)

    @property
    def latency_blocks(self) -> Latency:
        return Latency.of(self.counts.latency_blocks)


def results_by_point(batches: Iterable[Batch]) -> list[PointResult]:
    """Add up the batches of each point and decoder revision, over all seeds.

    The results are ordered by curve and then by SNR.
    """
    grouped: dict[tuple[str, int], list[Batch]] = {}
    for batch in distinct(batches):
        grouped.setdefault((batch.key, batch.revision), []).append(batch)
    results = []
    for (key, revision), same in grouped.items():
        error_frames = tuple(frame for batch in same for frame in batch.error_frames)
        results.append(PointResult(key, total_of(batch.counts for batch in same), error_frames, revision))
    return sorted(results, key=lambda result: (result.revision, _natural(curve_of(result.key)), result.esn0_db))


def _natural(options: dict[str, str]) -> list[tuple[str, int, str]]:
    return [(name, len(value) if value.isdigit() else 0, value) for name, value in options.items()]


def curve_of(key: str) -> dict[str, str]:
    return {name: value for name, value in key_options(key).items() if name != "esn0"}


def with_finite_snr(results: list[PointResult]) -> list[PointResult]:
    """Leave out the points that are noiseless or follow a log, since they have no place on an axis."""
    finite = [result for result in results if math.isfinite(result.esn0_db)]
    require(bool(finite), "no point has a finite SNR to plot against: use transceiver report")
    left_out = [result.id for result in results if not math.isfinite(result.esn0_db)]
    if left_out:
        log.warning("points_left_out", reason=f"{', '.join(left_out[:10])} have no finite SNR to be drawn at")
    return finite
