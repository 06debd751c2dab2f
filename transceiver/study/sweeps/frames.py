"""This module simulates the frames of a sweep."""

import math
import time
from dataclasses import replace
from itertools import groupby

from ...base.errors import require
from ...decoder.sliding import SlidingWindowDecoder
from ...link.receiver_loop import SingleLoop, drive, new_receiver
from ...link.warm_up import warm_up
from ...measure.meter import Meter
from ...measure.tally import Tally
from ...options.link_config import LinkConfig
from ...options.run_plan import plan_run
from ...protocol.supplies import SeededStream
from ..results.batch import Batch, Burst, ErrorFrame, total_of
from .point import Point


class Frame:
    """This runs one frame of a point, as a link in a plain loop. It owns the `meter`."""

    def __init__(self, point: Point, config: LinkConfig) -> None:
        """Plan the frame. `config` is the point's, with the frame's own seed."""
        self._point = point
        frame_end = point.frame_blocks + point.terminate if point.terminate else math.inf
        self.plan = plan_run(config, frame_end=frame_end)
        self.meter = Meter(self.plan)

    def new_stream(self) -> SeededStream:
        config = self.plan.config
        length = self._point.frame_blocks if self._point.terminate else None
        return SeededStream(config.code.block_size, config.stream.seed, length)

    def run(self, decoder: SlidingWindowDecoder | None = None) -> list[int]:
        """Run the frame, and return the wrong bits in each block."""
        steps = drive(
            new_receiver(self.plan, decoder), SingleLoop(self.plan, self.new_stream()), self.meter.record_reception
        )
        errors = [wrong or 0 for progress in steps for wrong in self.meter.record(progress)]
        # Known blocks are no next frame's to pay for.
        self.meter.close(charge_all=self._point.terminate > 0)
        return errors


def bursts_in(errors: list[int]) -> tuple[Burst, ...]:
    bursts = []
    block = 0
    for is_wrong, same in groupby(errors, bool):
        length = len(list(same))
        if is_wrong:
            bursts.append(Burst(block, length))
        block += length
    return tuple(bursts)


def run_batch(point: Point, frames: range) -> Batch:
    warm_up(point.config)  # compiling is not work
    started = time.perf_counter()
    tallies = []
    error_frames = []
    for number in frames:
        frame = Frame(point, point.frame_config(number))
        errors = frame.run()
        tally = frame.meter.tally
        require(
            tally.blocks > 0,
            f"with T={point.config.code.block_size}, a frame delivered no block before the SNR log ended: "
            "give a longer log, smaller blocks, or --blocks",
        )
        tallies.append(replace(tally, frames=1, frame_errors=int(tally.block_errors > 0)))
        if tally.block_errors:
            error_frames.append(ErrorFrame(number, tally.bit_errors, bursts_in(errors)))
    counts = total_of([*tallies, Tally(seconds=time.perf_counter() - started)])
    return Batch(point.key, point.seed, frames.start, counts, tuple(error_frames))
