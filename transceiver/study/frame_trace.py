"""One frame, replayed from its seed and watched block by block (the paper's Section IV)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Bits
from ..base.errors import require_within
from ..code.encoder import Encoder, Superstate
from ..decoder.arithmetic import LLR_CAP
from ..decoder.slide import Arrivals
from ..decoder.sliding import Decision, SlidingWindowDecoder
from ..files.table_text import table_text
from ..measure.row_log import RowWriter
from ..measure.wording import counted
from ..protocol.sealing import unpack_blocks
from .frames import Frame
from .point import Point, point_id

MAX_TRACED_BLOCKS = 100_000
_BLOCKS_BEFORE = 2  # the first failure, in the table
_BLOCKS_SHOWN = 12
LLR_BIN_EDGES = np.linspace(-LLR_CAP, LLR_CAP, 41)


class BlockTrace(NamedTuple):
    """Of the last decision on a block. The superstate is the one that it hands to the next."""

    mean_abs_llr: float
    llr_histogram: list[int]
    wrong_parity_bits: tuple[int, int]  # in v1 and v2
    wrong_registers: tuple[bool, bool]


@dataclass(frozen=True, repr=False)
class FrameTrace:
    """One frame, block by block. It prints as `transceiver trace` does, and `plot` draws it."""

    bit_errors: list[int]  # of each block
    blocks: list[BlockTrace]
    point: str  # its ID
    seed: int
    frame: int
    threshold: float  # θ

    @property
    def first_failure(self) -> int | None:
        return next((block for block, errors in enumerate(self.bit_errors) if errors), None)

    @property
    def title(self) -> str:
        return f"frame {self.frame} of point {self.point}, seed {self.seed}"

    def __repr__(self) -> str:
        errors = self.bit_errors
        first = max((self.first_failure or 0) - _BLOCKS_BEFORE, 0)
        rows = (
            [number, errors[number], f"{block.mean_abs_llr:.1f}", *block.wrong_parity_bits, sum(block.wrong_registers)]
            for number, block in enumerate(self.blocks[first : first + _BLOCKS_SHOWN], first)
        )
        header = ("block", "bit errors", "mean |LLR|", "wrong in v1", "wrong in v2", "wrong registers")
        wrong = f"{counted(sum(errors), 'bit error')} in {sum(map(bool, errors)):,} of {counted(len(errors), 'block')}"
        return f"{self.title}: {wrong}\n{table_text(header, rows)}"


class _WatchedDecoder(SlidingWindowDecoder):
    """Compares each decision with the truth after it is made. Nothing flows back into decoding."""

    def __init__(self, frame: Frame) -> None:
        self.seen: dict[int, BlockTrace] = {}
        config = frame.plan.config
        self._size = config.code.block_size
        self._encoder = Encoder(config.code)
        self._stream = frame.new_stream()
        self._drawn = 0  # blocks, from that stream
        self._sent: dict[int, bytes] = {}
        self._truth: dict[int, Superstate] = {}
        super().__init__(config.code, config.decoder, papers_test=config.stream.is_papers)

    def restart(self, block: int) -> None:
        super().restart(block)
        self._encoder.restart()
        self._truth.clear()

    def decode(self, arrivals: Arrivals, **settings: Any) -> list[Decision]:
        return [self._watch(decision) for decision in super().decode(arrivals, **{**settings, "limit": 1})]

    def peek(self, block: int, **settings: Any) -> Decision:
        return self._watch(super().peek(block, **settings))

    def _information(self, block: int) -> Bits:
        while self._drawn <= block:
            self._sent[self._drawn] = self._stream.take(self._drawn).data
            self._sent.pop(self._drawn - 256, None)  # no restart reaches back this far
            self._drawn += 1
        return unpack_blocks([self._sent[block]], self._size)

    def _watch(self, decision: Decision) -> Decision:
        block = decision.block
        if block not in self._truth:
            self._encoder.encode(self._information(block))
            self._truth = {block: self._encoder.superstate}
        truth = self._truth[block]
        registers, parity = self.decoded_superstate(block)
        histogram, _ = np.histogram(np.clip(self.decision_llrs(block), -LLR_CAP, LLR_CAP), LLR_BIN_EDGES)
        wrong_parity = (parity != truth.parity).sum(axis=1)
        wrong_registers = registers != truth.registers
        self.seen[block] = BlockTrace(
            decision.mean_abs_llr, histogram.tolist(), tuple(wrong_parity.tolist()), tuple(wrong_registers.tolist())
        )
        return decision


def trace_frame(point: Point, frame: int, write_rows: RowWriter | None = None) -> FrameTrace:
    require_within("the frame number", frame, 0, 10**12)
    require_within("blocks in a traced frame", point.frame_blocks, 1, MAX_TRACED_BLOCKS)
    replayed = Frame(point, point.frame_config(frame))
    if write_rows is not None:
        replayed.meter.write_rows_to(write_rows)
    decoder = _WatchedDecoder(replayed)
    errors = replayed.run(decoder)
    blocks = [decoder.seen[block] for block in range(len(errors))]
    return FrameTrace(errors, blocks, point_id(point.key), point.seed, frame, point.config.decoder.threshold)
