"""Simulating frames."""

import time

from ..link.loop import drive, new_receiver
from ..link.warm_up import warm_up
from ..measure.meter import Meter
from ..measure.tally import Tally
from ..options.link_config import LinkConfig
from ..protocol.payloads import SeededStream
from ..protocol.receiver.rules import Receiver
from .counts import WHOLE_COUNTS, Batch, Counts, ErrorFrame
from .point import Point


def frame_stream(point: Point, config: LinkConfig) -> SeededStream:
    return SeededStream(config.code.block_size, config.stream.seed, point.frame_blocks, point.terminate)


def run_frame(point: Point, config: LinkConfig, receiver: Receiver) -> tuple[Tally, list[int]]:
    """The frame's tally, and the wrong bits in each of its blocks."""
    meter, errors = Meter(config.code.block_size, config.stream.seed, config.channel.symbol_rate), []
    for progress in drive(config, frame_stream(point, config), receiver):
        errors += meter.record(progress)
    # The known blocks are look-ahead, which R̃ leaves out; but they are this frame's to pay for.
    meter.tally.symbols_charged += point.terminate * receiver.symbols_per_block
    if point.terminate:  # and after them the air is silent
        meter.tally.air_symbols = meter.tally.symbols_charged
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
    warm_up(point.config.code, point.config.stream.modulation)  # compiling is not work
    counts, started = Counts(), time.perf_counter()
    for frame in frames:
        config = point.frame_config(frame)
        tally, errors = run_frame(point, config, new_receiver(config))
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
