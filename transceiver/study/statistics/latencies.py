"""This module gathers the latencies of a run, of a sweep's point, of a timeline or of a packet log in one form."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...base.errors import UsageError
from ...measure.histogram import Histogram, parse_histogram
from ...measure.tally import Tally, ratio
from .reports import PlottedPoint, point_names


class Latencies(NamedTuple):
    """These are the latencies of one curve, in each unit that it has. A histogram is empty if the unit is unknown."""

    name: str
    milliseconds: Histogram
    blocks: Histogram
    loss: float | None  # the share that was of no use, and so may have no latency


def latencies_of_run(name: str, tally: Tally) -> Latencies:
    """Return a live run's latencies: those of its packets, or else those of its blocks on the air clock."""
    if not tally.carries_packets:
        return Latencies(name, tally.latency_air_ms, tally.latency_blocks, tally.loss)
    failed = tally.packets_dropped + tally.packets_lost
    return Latencies(name, tally.packet_latency_ms, Counter(), ratio(failed, failed + tally.packets_delivered))


def latencies_of_points(points: Sequence[PlottedPoint]) -> list[Latencies]:
    def histogram(point: PlottedPoint, column: str) -> Histogram:
        text = point.row.get(column)
        try:
            return parse_histogram(text if isinstance(text, str) else "")  # pandas reads an empty cell as NaN
        except ValueError:
            raise UsageError(f"a row's {column} is not as sweep or read_results gave it") from None

    curves = []
    for name, point in zip(point_names(points), points, strict=True):
        milliseconds = histogram(point, "latency_air_ms_counts")
        curves.append(Latencies(name, milliseconds, histogram(point, "latency_blocks_counts"), point.figure("loss")))
    return curves
