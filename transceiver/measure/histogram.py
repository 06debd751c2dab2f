"""This module provides latency histograms of bounded size: values are kept to three significant digits."""

import itertools
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

Histogram = Counter[float]


@lru_cache(maxsize=1024)
def bucket(value: float) -> float:
    return float(f"{value:.3g}") if value > 1e-9 else 0.0


def add_to(histogram: Histogram, values: list[float]) -> None:
    if values and values.count(values[0]) == len(values):
        histogram[bucket(values[0])] += len(values)
    else:
        for value, same in groupby(values):  # most are the same as the last, and rounding is slow
            histogram[bucket(value)] += len(list(same))


def spell_histogram(histogram: Histogram) -> str:
    """Spell a histogram as text that no spreadsheet takes for a number, such as "3x98 6x2"."""
    return " ".join(f"{value:g}x{times}" for value, times in sorted(histogram.items()))


def parse_histogram(text: str) -> Histogram:
    pairs = (item.split("x") for item in text.split())
    return Counter({float(value): int(times) for value, times in pairs})


@dataclass(frozen=True)
class Latency:
    mean: float | None = None
    p50: float | None = None
    p99: float | None = None
    max: float | None = None

    @classmethod
    def of(cls, histogram: Histogram) -> "Latency":
        counts = sorted((+histogram).items())
        total = sum(count for _, count in counts)
        if not total:
            return cls()

        def percentile(share: float) -> float:
            """Return a percentile, by the nearest rank."""
            running_totals = itertools.accumulate(count for _, count in counts)
            return next(
                value for (value, _), so_far in zip(counts, running_totals, strict=True) if so_far >= share * total
            )

        mean = sum(value * count for value, count in counts) / total
        return cls(mean, percentile(0.5), percentile(0.99), counts[-1][0])
