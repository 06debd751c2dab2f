"""This module reads the latencies in any files that hold them: results, timelines and packet logs."""

import math
import os
from collections import Counter
from collections.abc import Sequence

from ...base.errors import require
from ...files.paths import PathName
from ...files.reading import read_bytes
from ...files.text import decode_text
from ...measure.histogram import Histogram, bucket
from ...measure.tally import ratio
from ...protocol.block_scale import BlockScale
from ...protocol.packet_fates import DELIVERED, DIRECTIONS, FORWARD
from ...protocol.rows import DELIVERED as BLOCK_DELIVERED
from ...protocol.rows import FIRST, REPAIR, Transmissions
from ..results.batch import Batch
from ..results.store import MAX_RESULTS_BYTES, ResultsFile
from ..statistics.latencies import Latencies
from .packet_log import is_packet_log, read_packet_log
from .run_stats import read_run_stats
from .timeline import events_of, is_timeline


def _of_packet_log(text: str, name: str) -> list[Latencies]:
    """Return a curve for each direction in which the log has deliveries."""
    log = read_packet_log(text, name)
    curves = []
    for direction in DIRECTIONS:
        rows = log.get((direction, DELIVERED))
        if rows is None:
            continue
        milliseconds: Histogram = Counter()
        for seconds, packets in zip((rows.ended_s - rows.offered_s).tolist(), rows.packets.tolist(), strict=True):
            milliseconds[bucket(1000 * seconds)] += round(packets)
        settled = sum(each.packets.sum() for (way, _), each in log.items() if way == direction)
        curve_name = name if direction == FORWARD else f"{name}, replies"
        curves.append(Latencies(curve_name, milliseconds, Counter(), 1 - rows.packets.sum() / settled))
    require(bool(curves), f"{name} has no delivered packet: each end logs those that it delivers")
    return curves


def _of_timeline(text: str, name: str) -> Latencies:
    """Return the latencies of the blocks that carry data, measured as the run's own summary measures them."""
    milliseconds: Histogram = Counter()
    blocks: Histogram = Counter()
    scale = BlockScale()
    first_sent: dict[float, float] = {}  # for each undelivered block, in blocks
    wrong = 0
    for event in events_of(text, name):
        start = round(event.start)
        end = round(event.end)
        if event.event in (FIRST, REPAIR):
            require(end > start, f"{name} has a transmission of no length")
            scale.add(Transmissions(event.event, round(event.block), 0, 1, start, end - start, 0))
            if event.event == FIRST:
                first_sent.setdefault(event.block, scale.blocks_at(end) - 1)
        elif event.event == BLOCK_DELIVERED:
            sent = first_sent.pop(event.block, None)
            is_padding = event.bits == 0 and not event.flagged
            if sent is not None and not is_padding:
                blocks[bucket(scale.blocks_at(end) - sent)] += 1
                wrong += event.bit_errors != 0
                if not math.isnan(event.symbol_rate):
                    milliseconds[bucket(1000 * (end - start) / event.symbol_rate)] += 1
            scale.forget(end)
    require(bool(blocks), f"{name} has no delivered block")
    return Latencies(name, milliseconds, blocks, ratio(wrong, blocks.total()))


def read_latencies(names: Sequence[PathName]) -> tuple[list[Batch], list[Latencies]]:
    """Read some files. Return the batches of those that are results, and the curves of those that are of one run."""
    batches = []
    curves = []
    for name in map(os.fsdecode, names):
        data = read_bytes(name, MAX_RESULTS_BYTES)
        text = decode_text(data, name, exact=False)
        if is_packet_log(text, name):
            curves += _of_packet_log(text, name)
        elif is_timeline(text, name):
            curves.append(_of_timeline(text, name))
        else:
            has_only_percentiles = read_run_stats(text, name) is not None
            require(not has_only_percentiles, f"{name} is from --stats, which has no distribution: use --timeline")
            batches += ResultsFile(name, data=data).batches
    return batches, curves
