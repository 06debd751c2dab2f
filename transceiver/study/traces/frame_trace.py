"""This module replays one frame from its seed, and watches it block by block (the paper's Section IV)."""

import math
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Bits, Floats
from ...base.errors import require, require_within
from ...code.encoder import Encoder, Superstate
from ...code.order import symbol_positions
from ...code.pairs import Excerpt
from ...decoder.algorithms.slide import Arrivals, Rules
from ...decoder.sliding import Decision, SlidingWindowDecoder
from ...decoder.vector.arithmetic import LLR_CAP
from ...files.table_text import table_text
from ...measure.row_log import FlatRow, RowWriter
from ...measure.wording import counted
from ...options.parsers import Seconds
from ...protocol.checked_blocks import unpack_blocks
from ...protocol.rows import FIRST
from ..formats.timeline import Stretch
from ..sweeps.frames import Frame
from ..sweeps.point import Point, point_id

MAX_TRACED_BLOCKS = 100_000
MAX_ARRAY_BITS = 1 << 26  # information bits; the three arrays take 17 bytes for each
LLR_BIN_EDGES = np.linspace(-LLR_CAP, LLR_CAP, 41)
_BLOCKS_BEFORE_FAILURE = 2  # in the table
_BLOCKS_IN_TABLE = 12
_LONGEST_RESTART = 256  # blocks; no restart reaches further back


class BlockTrace(NamedTuple):
    """This is what the last decision on a block looked like.

    The superstate is the one that the block hands to the next.
    """

    mean_abs_llr: float
    llr_histogram: list[int]
    wrong_parity_bits: tuple[int, int]  # in v1 and v2
    wrong_registers: tuple[bool, bool]


class _Arrays(NamedTuple):
    sent: Bits
    channel_llrs: Floats
    llrs: Floats


@dataclass(frozen=True, repr=False)
class FrameTrace:
    """A trace shows one frame, block by block. It prints as `transceiver trace` does, and `plot` draws it.

    The arrays `sent`, `channel_llrs` and `llrs` are large, so the frame is replayed for them when one is first read.
    """

    bit_errors: list[int]  # of each block
    blocks: list[BlockTrace]
    point: str  # its ID
    seed: int
    frame: int
    threshold: float  # θ
    iterations: list[float]  # the horizontal iterations spent on each block as the target, over all its tries
    widths: list[int]  # of the window that decided each block
    _replayed: Point = field(compare=False)
    _first_sent: list[int] = field(compare=False)  # when each block first went on the air, in symbols
    changes: str = ""  # the decoder options that overrode the point's, in words
    stretch: range | None = None  # the blocks that are printed and drawn, if they were chosen

    @property
    def sent(self) -> Bits:
        """Return the information bits that were sent, in shape (L, T)."""
        return self._arrays.sent

    @property
    def channel_llrs(self) -> Floats:
        """Return the channel's LLRs of u, v1 and v2 with any repairs added, in shape (L + look-ahead, 3, T).

        A bit that was never sent has 0. A block that was sent again has the LLRs of its last epoch.
        """
        return self._arrays.channel_llrs

    @property
    def llrs(self) -> Floats:
        """Return the decision LLRs of the information bits, in shape (L, T)."""
        return self._arrays.llrs

    @cached_property
    def _arrays(self) -> _Arrays:
        point = self._replayed
        bits = point.frame_blocks * point.config.code.block_size
        require(
            bits <= MAX_ARRAY_BITS,
            f"a trace has arrays for up to {MAX_ARRAY_BITS:,} bits, and this frame has {bits:,}: trace fewer blocks",
        )
        frame = Frame(point, point.frame_config(self.frame))
        decoder = _ArrayKeepingDecoder(frame)
        return decoder.arrays(len(frame.run(decoder)))

    @property
    def first_failure(self) -> int | None:
        """Return the first wrong block, within the stretch if one was chosen."""
        return next((block for block in self.shown_blocks if self.bit_errors[block]), None)

    @property
    def shown_blocks(self) -> range:
        return range(len(self.blocks)) if self.stretch is None else self.stretch

    @property
    def title(self) -> str:
        changes = f", with {self.changes}" if self.changes else ""
        return f"frame {self.frame} of point {self.point}, seed {self.seed}{changes}"

    def narrowed_to(self, stretch: Stretch) -> "FrameTrace":
        """Return a trace that prints and draws only the blocks from one end of `stretch` to the other."""
        low, high = map(self._block_at, stretch)
        blocks = range(max(math.ceil(low), 0), math.floor(min(high, len(self.blocks) - 1)) + 1)
        require(bool(blocks), f"the frame has {counted(len(self.blocks), 'block')}, and none in that stretch")
        return replace(self, stretch=blocks)

    def _block_at(self, bound: float | Seconds) -> float:
        """Return a block's number as it is, or for a time the latest block to have gone on the air by then."""
        if not isinstance(bound, Seconds):
            return min(max(bound, -1), len(self.blocks))
        symbol_rate = self._replayed.config.channel.symbol_rate
        require(symbol_rate is not None, "this frame has no --symbol-rate: give --stretch in block numbers")
        return bisect_right(self._first_sent, bound.value * (symbol_rate or 0)) - 1

    def __repr__(self) -> str:
        errors = self.bit_errors
        listed = self.stretch
        if listed is None:
            first = max((self.first_failure or 0) - _BLOCKS_BEFORE_FAILURE, 0)
            listed = self.shown_blocks[first : first + _BLOCKS_IN_TABLE]
        rows = []
        for number in listed:
            block = self.blocks[number]
            superstate = (*block.wrong_parity_bits, sum(block.wrong_registers))
            rows.append([number, errors[number], f"{block.mean_abs_llr:.1f}", *superstate])
        header = ("block", "bit errors", "mean |LLR|", "wrong in v1", "wrong in v2", "wrong registers")
        wrong = f"{counted(sum(errors), 'bit error')} in {sum(map(bool, errors)):,} of {counted(len(errors), 'block')}"
        return f"{self.title}: {wrong}\n{table_text(header, rows)}"


class _WatchedDecoder(SlidingWindowDecoder):
    """This is a decoder that compares each decision with the truth after it is made.

    Nothing flows back into decoding.
    """

    def __init__(self, frame: Frame) -> None:
        self.traces: dict[int, BlockTrace] = {}
        self.widths: dict[int, int] = {}
        self.iterations: defaultdict[int, float] = defaultdict(float)
        config = frame.plan.config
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

    def _sent_bits(self, block: int) -> Bits:
        while self._drawn <= block:
            self._sent[self._drawn] = self._stream.take(self._drawn).data
            self._sent.pop(self._drawn - _LONGEST_RESTART, None)
            self._drawn += 1
        return unpack_blocks([self._sent[block]], self.block_size)

    def _watch(self, decision: Decision) -> Decision:
        block = decision.block
        if block not in self._truth:
            self._encoder.encode(self._sent_bits(block))
            self._truth = {block: self._encoder.superstate}
        truth = self._truth[block]
        registers, parity = self.decoded_superstate(block)
        histogram, _ = np.histogram(self._capped_llrs(block), LLR_BIN_EDGES)
        wrong_parity = (parity != truth.parity).sum(axis=1)
        wrong_registers = registers != truth.registers
        self.traces[block] = BlockTrace(
            decision.mean_abs_llr, histogram.tolist(), tuple(wrong_parity.tolist()), tuple(wrong_registers.tolist())
        )
        self.widths[block] = decision.width
        self.iterations[block] += decision.iterations
        return decision

    def _capped_llrs(self, block: int) -> Floats:
        return np.clip(self.decision_llrs(block), -LLR_CAP, LLR_CAP)


class _ArrayKeepingDecoder(_WatchedDecoder):
    """This is a watched decoder that also keeps each block's bits, and the LLRs that went in and came out."""

    def __init__(self, frame: Frame) -> None:
        self._bits: dict[int, Bits] = {}
        self._channel_llrs: dict[int, Floats] = {}
        self._llrs: dict[int, Floats] = {}
        super().__init__(frame)

    def _slide_over(self, arrivals: Arrivals, limit: int, rules: Rules) -> list[Decision]:
        first = self.window_end
        decisions = super()._slide_over(arrivals, limit, rules)
        for row, block in enumerate(range(first, self.window_end)):
            self._channel_llrs[block] = np.zeros(3 * self.block_size, np.float32)
            self._add_channel_llrs(block, 0, arrivals.samples[row], arrivals.gains[row])
        return decisions

    def combine(self, block: int, excerpt: Excerpt, samples: Floats, gain: float) -> None:
        super().combine(block, excerpt, samples, gain)
        self._add_channel_llrs(block, excerpt.plain_offset, samples[: excerpt.plain], gain)

    def arrays(self, blocks: int) -> _Arrays:
        received = [self._channel_llrs[block] for block in range(max(self.window_end, blocks))]
        return _Arrays(
            sent=np.concatenate([self._bits[block] for block in range(blocks)]),
            channel_llrs=np.clip(received, -LLR_CAP, LLR_CAP).reshape(-1, 3, self.block_size),
            llrs=np.array([self._llrs[block] for block in range(blocks)]),
        )

    def _add_channel_llrs(self, block: int, offset: int, samples: Floats, gain: float) -> None:
        positions = symbol_positions(self.code, offset, len(samples))
        np.add.at(self._channel_llrs[block], positions, samples * np.float32(gain))

    def _watch(self, decision: Decision) -> Decision:
        self._bits[decision.block] = self._sent_bits(decision.block)
        self._llrs[decision.block] = self._capped_llrs(decision.block)
        return super()._watch(decision)


def trace_frame(point: Point, frame: int, write_rows: RowWriter | None = None) -> FrameTrace:
    """Replay one frame of a point. `write_rows` gets its timeline."""
    require_within("the frame number", frame, 0, 10**12)
    require_within("blocks in a traced frame", point.frame_blocks, 1, MAX_TRACED_BLOCKS)
    first_sent: list[int] = []

    def note_rows(rows: list[FlatRow]) -> None:
        for row in rows:
            if row["event"] == FIRST and row["block"] == len(first_sent):
                first_sent.append(row["start"])
        if write_rows is not None:
            write_rows(rows)

    replayed = Frame(point, point.frame_config(frame))
    replayed.meter.write_rows_to(note_rows)
    decoder = _WatchedDecoder(replayed)
    errors = replayed.run(decoder)
    blocks = range(len(errors))
    return FrameTrace(
        bit_errors=errors,
        blocks=[decoder.traces[block] for block in blocks],
        point=point_id(point.key),
        seed=point.seed,
        frame=frame,
        threshold=point.config.decoder.threshold,
        iterations=[decoder.iterations[block] for block in blocks],
        widths=[decoder.widths[block] for block in blocks],
        _replayed=point,
        _first_sent=first_sent,
    )
