"""This module defines what some frames of one point added up to."""

import dataclasses
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...decoder.decoder_config import REVISION
from ...measure.histogram import Histogram
from ...measure.tally import Tally

_IN_THOUSANDTHS = ("seconds", "iterations")


class Burst(NamedTuple):
    """A burst is some wrong blocks in a row."""

    first: int
    length: int


class ErrorFrame(NamedTuple):
    frame: int
    bit_errors: int
    bursts: tuple[Burst, ...]

    @property
    def block_errors(self) -> int:
        return sum(length for _, length in self.bursts)


class Series(NamedTuple):
    """Within one series, frames of the same number are the same frame, and were counted the same way."""

    key: str
    seed: int
    noise_key: str
    revision: int


class Batch(NamedTuple):
    """A batch is some consecutive frames of one point, and a row of a results file."""

    key: str
    seed: int
    first_frame: int
    counts: Tally
    error_frames: tuple[ErrorFrame, ...] = ()
    revision: int = REVISION  # of the decoder
    noise_key: str = ""  # in format 1, the point's key as it was written, on which the frames' noise depended
    unknown_counts: tuple[str, ...] = ()  # that a later version wrote, to be handed on

    @property
    def series(self) -> Series:
        return Series(self.key, self.seed, self.noise_key, self.revision)

    @property
    def frames(self) -> range:
        return range(self.first_frame, self.first_frame + self.counts.frames)


STORED_COUNTS = tuple(each.name for each in dataclasses.fields(Tally) if each.type in (int, float))


def to_whole_numbers(tally: Tally) -> dict[str, int]:
    """Return a tally's counts as results keep them. Whole numbers add up the same, however the frames were grouped."""
    return {name: round(getattr(tally, name) * (1000 if name in _IN_THOUSANDTHS else 1)) for name in STORED_COUNTS}


def from_whole_numbers(numbers: dict[str, int], latency_blocks: Histogram, latency_air_ms: Histogram) -> Tally:
    counts: dict[str, Any] = {
        name: value / 1000 if name in _IN_THOUSANDTHS else value for name, value in numbers.items()
    }
    return Tally(**counts, latency_blocks=latency_blocks, latency_air_ms=latency_air_ms)


def total_of(tallies: Iterable[Tally]) -> Tally:
    """Add up tallies, each rounded as results keep it."""
    numbers: Counter[str] = Counter()
    latency_blocks: Histogram = Counter()
    latency_air_ms: Histogram = Counter()
    for tally in tallies:
        numbers.update(to_whole_numbers(tally))
        latency_blocks.update(tally.latency_blocks)
        latency_air_ms.update(tally.latency_air_ms)
    return from_whole_numbers(numbers, latency_blocks, latency_air_ms)
