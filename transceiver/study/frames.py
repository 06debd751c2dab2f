"""Simulating frames."""

import math
import time

from ..decoder.sliding import SlidingWindowDecoder
from ..link.warm_up import warm_up
from ..link.wiring import Lockstep, drive, new_receiver
from ..measure.meter import Meter
from ..measure.row_log import RowWriter
from ..measure.tally import Tally
from ..options.link_config import LinkConfig
from ..protocol.payloads import SeededStream
from .counts import WHOLE_COUNTS, Batch, Counts, ErrorFrame
from .point import Point


def frame_stream(point: Point, config: LinkConfig) -> SeededStream:
    return SeededStream(config.code.block_size, config.stream.seed, point.frame_blocks if point.terminate else None)


def run_frame(
    point: Point, config: LinkConfig, decoder: SlidingWindowDecoder | None = None,
    write_rows: RowWriter | None = None,
) -> tuple[Tally, list[int]]:  # fmt: skip
    """The frame's tally, and the wrong bits in each of its blocks."""
    frame_end = point.frame_blocks + point.terminate if point.terminate else math.inf
    receiver, meter = new_receiver(config, frame_end=frame_end, decoder=decoder), Meter(config, write_rows=write_rows)
    steps = drive(receiver, Lockstep(config, frame_stream(point, config)))
    errors = [wrong or 0 for progress in steps for wrong in meter.record(progress)]
    meter.close(charge_all=point.terminate > 0)  # known blocks are no next frame's to pay for
    return meter.tally, errors


def bursts_in(errors: list[int]) -> tuple[tuple[int, int], ...]:
    bursts: list[tuple[int, int]] = []
    for block in (block for block, wrong in enumerate(errors) if wrong):
        if bursts and sum(bursts[-1]) == block:
            bursts[-1] = bursts[-1][0], bursts[-1][1] + 1
        else:
            bursts.append((block, 1))
    return tuple(bursts)


def run_batch(point: Point, frames: range) -> Batch:
    warm_up(point.config)  # compiling is not work
    counts, started = Counts(), time.perf_counter()
    for frame in frames:
        config = point.frame_config(frame)
        tally, errors = run_frame(point, config)
        counts += Counts(
            **{name: round(getattr(tally, name)) for name in WHOLE_COUNTS if hasattr(tally, name)},
            frames=1,
            frame_errors=int(tally.block_errors > 0),
            milli_iterations=round(1000 * tally.iterations),
            capacity_bits=round(tally.information),
            gaussian_capacity_bits=round(tally.gaussian_information),
            latency_air_ms=tally.latency_air_ms,
            latency_blocks=tally.latency_blocks,
            error_frames=[ErrorFrame(frame, tally.bit_errors, bursts_in(errors))] if tally.block_errors else [],
        )
    counts.milliseconds = round(1000 * (time.perf_counter() - started))
    return Batch(point.key, point.seed, frames.start, counts)
