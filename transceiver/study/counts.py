"""What some frames of one point added up to."""

import dataclasses
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ..decoder.config import REVISION
from ..measure.histogram import Histogram


class ErrorFrame(NamedTuple):
    frame: int
    bit_errors: int
    bursts: tuple[tuple[int, int], ...]  # (first block, length) of each run of wrong blocks

    @property
    def block_errors(self) -> int:
        return sum(length for _, length in self.bursts)


@dataclass
class Counts:
    frames: int = 0
    blocks: int = 0
    bits: int = 0
    bit_errors: int = 0
    block_errors: int = 0
    frame_errors: int = 0
    correct_bits: int = 0
    symbols_charged: int = 0
    extensions: int = 0
    resyncs: int = 0
    retransmissions: int = 0
    repairs: int = 0
    missed_deadlines: int = 0
    targets: int = 0
    windows: int = 0
    milli_iterations: int = 0
    symbols_heard: int = 0
    capacity_bits: int = 0
    milliseconds: int = 0
    air_symbols: int = 0
    gaussian_capacity_bits: int = 0
    latency_blocks: Histogram = field(default_factory=Counter)
    latency_air_ms: Histogram = field(default_factory=Counter)
    error_frames: list[ErrorFrame] = field(default_factory=list)

    def __iadd__(self, other: "Counts") -> "Counts":
        for name in WHOLE_COUNTS:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.latency_blocks.update(other.latency_blocks)
        self.latency_air_ms.update(other.latency_air_ms)
        self.error_frames.extend(other.error_frames)
        return self


WHOLE_COUNTS = tuple(item.name for item in dataclasses.fields(Counts) if item.type is int)


class Series(NamedTuple):
    """Within one, frames of the same number are the same frame, and were counted the same way."""

    key: str
    seed: int
    noise_key: str
    revision: int


class Batch(NamedTuple):
    """Consecutive frames of one point: a row of a results file."""

    key: str
    seed: int
    first_frame: int
    counts: Counts
    revision: int = REVISION  # of the decoder
    noise_key: str = ""  # in format 1, the point's key as it was written, on which the frames' noise depended

    @property
    def series(self) -> Series:
        return Series(self.key, self.seed, self.noise_key, self.revision)

    @property
    def frames(self) -> range:
        return range(self.first_frame, self.first_frame + self.counts.frames)
