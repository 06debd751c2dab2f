"""The figures of one point, from its counts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from ..base.errors import require
from ..base.log import log
from ..decoder.config import REVISION
from ..measure.histogram import Latency
from ..measure.summary import ratio
from ..protocol.config import BITS_A_SYMBOL, StreamConfig
from .counts import Batch, Counts
from .intervals import Estimate, clustered_rate, proportion
from .overlaps import distinct
from .point import key_options, point_id, todays_key


@dataclass(frozen=True)
class Outcome:
    key: str  # as it was stored
    counts: Counts
    revision: int = REVISION  # of the decoder that counted it

    @property
    def id(self) -> str:
        return point_id(self.key)

    @property
    def options(self) -> dict[str, str]:
        return key_options(todays_key(self.key, self.revision))

    @property
    def identity(self) -> str:
        """A key that also tells it from the same point as another decoder counted it."""
        return f"{todays_key(self.key, self.revision)} decoder_revision={self.revision}"

    @property
    def frame_blocks(self) -> int:
        return self.counts.blocks // self.counts.frames

    @property
    def modulation(self) -> str:
        return self.options.get("modulation", StreamConfig.modulation)

    @property
    def nominal_rate(self) -> float:
        """In information bits a symbol."""
        rate = self.options["rate"]
        return self.effective_rate if rate == "auto" else float(Fraction(rate) * BITS_A_SYMBOL[self.modulation])

    @property
    def esn0_db(self) -> float:
        """NaN where the channel follows a trace."""
        return float(self.options.get("esn0", "nan"))

    @property
    def ebn0_db(self) -> float:
        return round(self.esn0_db - 10 * math.log10(self.nominal_rate), 5) + 0.0

    @property
    def has_recovery(self) -> bool:
        return self.options.get("recovery", "none") != "none"

    def propagation_blocks(self, frame_blocks: int) -> float:
        """What a stall costs: on average half the frame or, where a restart ends it, about a window."""
        options = self.options
        if not self.has_recovery:
            return (frame_blocks + 1) / 2
        return min(int(options["failures"]) + int(options["window"]) - 1, frame_blocks)

    @property
    def ber(self) -> Estimate:
        counts = self.counts
        unseen = self.propagation_blocks(self.frame_blocks) * counts.bits / counts.blocks / 2
        return clustered_rate([frame.bit_errors for frame in counts.error_frames], counts.frames, counts.bits, unseen)

    @property
    def bler(self) -> Estimate:
        counts = self.counts
        errors, unseen = (
            [frame.block_errors for frame in counts.error_frames],
            self.propagation_blocks(self.frame_blocks),
        )
        return clustered_rate(errors, counts.frames, counts.blocks, unseen)

    @property
    def fer(self) -> Estimate:
        return proportion(self.counts.frame_errors, self.counts.frames)

    @property
    def effective_rate(self) -> float:
        return self.counts.bits / self.counts.symbols_charged

    @property
    def correct_rate(self) -> float:
        return self.counts.correct_bits / self.counts.symbols_charged

    @property
    def capacity(self) -> float:
        return self.counts.capacity_bits / self.counts.symbols_heard

    @property
    def share_of_capacity(self) -> float | None:
        return ratio(self.correct_rate, self.capacity)

    @property
    def gaussian_capacity(self) -> float | None:
        """Revision 1 did not count it."""
        if self.revision == 1 or self.esn0_db == math.inf:
            return None
        return self.counts.gaussian_capacity_bits / self.counts.symbols_heard

    @property
    def air_seconds(self) -> float | None:
        return ratio(self.counts.air_symbols, float(self.options.get("symbol_rate", 0)))

    @property
    def goodput_bps(self) -> float | None:
        """Of a stream of such frames, so it charges the symbols that R̃ does."""
        return self.correct_rate * float(self.options["symbol_rate"]) if "symbol_rate" in self.options else None

    @property
    def latency_air_ms(self) -> Latency:
        return Latency.of(self.counts.latency_air_ms)

    @property
    def mean_window(self) -> float:
        return self.counts.windows / self.counts.targets

    @property
    def mean_iterations(self) -> float:
        return self.counts.milli_iterations / 1000 / self.counts.targets

    @property
    def latency_blocks(self) -> Latency:
        return Latency.of(self.counts.latency_blocks)


def outcomes_of(batches: Iterable[Batch]) -> list[Outcome]:
    """One for each point and decoder revision, over all seeds, ordered by curve and then by SNR."""
    totals: dict[tuple[str, int], Counts] = {}
    for batch in distinct(batches):
        total = totals.setdefault((batch.key, batch.revision), Counts())
        total += batch.counts
    outcomes = [Outcome(key, counts, revision) for (key, revision), counts in totals.items()]
    return sorted(outcomes, key=lambda outcome: (outcome.revision, _natural(curve_of(outcome.key)), outcome.esn0_db))


def _natural(options: dict[str, str]) -> list[tuple[str, int, str]]:
    return [(name, len(value) if value.isdigit() else 0, value) for name, value in options.items()]


def curve_of(key: str) -> dict[str, str]:
    return {name: value for name, value in key_options(key).items() if name != "esn0"}


def with_finite_snr(outcomes: list[Outcome]) -> list[Outcome]:
    """A point that is noiseless, or follows a log, has no place on an axis."""
    finite = [outcome for outcome in outcomes if math.isfinite(outcome.esn0_db)]
    require(bool(finite), "no point has a finite SNR to plot against: use transceiver report")
    if left_out := [outcome.id for outcome in outcomes if outcome not in finite]:
        log.warning("points_left_out", reason=f"{', '.join(left_out[:10])} have no finite SNR to be drawn at")
    return finite
