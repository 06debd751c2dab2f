"""This module provides the codec for endless streams, in pieces of any length: for other people's chains."""

import copy
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.arrays import Bits, Floats
from ..base.errors import require, require_within
from ..base.scalars import parse_named, whole, word
from ..code.braided_code import Code
from ..code.choices import REPETITION
from ..code.encoder import Encoder
from ..code.pairs import Excerpt, first_excerpt, take_excerpt
from ..decoder.algorithms.slide import Arrivals
from ..decoder.decoder_config import EXACT, MAX_WINDOW, NO_PAIRS_IN_INT16, DecoderConfig
from ..decoder.open_loop import ERASED_BLOCK
from ..decoder.sliding import SlidingWindowDecoder
from ..decoder.vector.arithmetic import LLR_CAP
from ..options import parsers
from ..protocol.checked_blocks import unpack_blocks
from ..protocol.stream_config import AUTO, StreamConfig
from .array_arguments import PIECE, as_bits, as_llrs, as_stream, capped_llrs, pieces_of, setting

Rate = str | float | Fraction
# What `flush` fills by default: so many blocks, and at least so many bits.
_USUAL_WINDOW = 6
_USUAL_WINDOW_BITS = 1500
_AT_A_TIME = 16


def _excerpt(code: Code, rate: Rate, redundancy: str) -> Excerpt:
    """Return which of each block's bits a stream carries."""
    text = parse_named("rate", parsers.rate, rate)
    require(text != AUTO, "without feedback, the rate cannot be auto")
    stream = StreamConfig(rate=text, redundancy=parse_named("redundancy", word, redundancy))
    return first_excerpt(code.block_size, stream.shortest_transmission(code.block_size), stream.redundancy)


def _whole_rows(waiting: NDArray[Any], more: NDArray[Any], length: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Join some values to those that wait. Return the whole rows of this length, and what is left to wait."""
    values = np.concatenate([waiting, more]) if len(waiting) else more
    end = len(values) - len(values) % length
    return values[:end].reshape(-1, length), values[end:].copy()


class StreamEncoder:
    """This encoder takes information bits, and gives round(T / rate) coded bits for each whole block.

    `window` is the widest decoding window that `flush` has to fill: by default 6, or more for tiny blocks or
    a long memory. Below rate 1/3, `redundancy` is "repetition" or "pairs", and the decoder must be given the same.

    >>> encoder = StreamEncoder(Code(block_size=400), rate="1/2")
    >>> len(encoder.push([1] * 300)), len(encoder.push([1] * 300)), len(encoder.flush())
    (0, 800, 4800)
    """

    def __init__(
        self, code: Code | None = None, rate: Rate = "1/3", *, window: int | None = None, redundancy: str = REPETITION
    ) -> None:
        code = setting(code, Code)
        usual = min(max(_USUAL_WINDOW, code.usual_window, _USUAL_WINDOW_BITS // code.block_size), MAX_WINDOW)
        self._window = usual if window is None else parse_named("window", whole, window)
        require_within("window", self._window, 1, MAX_WINDOW)
        code.require_window(self._window)
        self._block_size = code.block_size
        self._encoder = Encoder(code)
        self._code = code
        self._excerpt = _excerpt(code, rate, redundancy)
        self.restart()

    def restart(self) -> None:
        """Start from the zero superstate. Bits that fill no block are dropped, so `flush` first to keep them."""
        self._encoder.restart()
        self._waiting = np.zeros(0, np.uint8)  # bits that fill no block yet
        self._is_flushed = True

    def push(self, bits: ArrayLike) -> Bits:
        more = as_stream(as_bits(bits), "bits")
        if len(more):
            self._is_flushed = False
        count = (len(self._waiting) + len(more)) // self._block_size
        coded = np.empty((count, self._excerpt.plain + self._excerpt.pairs), np.uint8)
        done = 0
        for piece in pieces_of(more):
            blocks, self._waiting = _whole_rows(self._waiting, piece.astype(np.uint8), self._block_size)
            if len(blocks):
                whole_blocks = self._encoder.encode(blocks).reshape(len(blocks), -1)
                coded[done : done + len(blocks)] = take_excerpt(self._code, whole_blocks, self._excerpt)
                done += len(blocks)
        return coded.ravel()

    def flush(self) -> Bits:
        """Encode zeros to the end of the block and a window beyond, so that the last data has as much look-ahead as
        any.

        The decoder gives those zeros back like any data. The stream may go on.
        """
        rest_of_block = -len(self._waiting) % self._block_size
        zeros = 0 if self._is_flushed else rest_of_block + (self._window - 1) * self._block_size
        coded = self.push(np.zeros(zeros, np.uint8))
        self._is_flushed = True
        return coded


class StreamDecoder:
    """This decoder takes the LLRs of coded bits, ln P(0)/P(1), and gives information bits or, with `soft`, their LLRs.

    A block comes out once the window behind it is full. `failed_blocks` has the numbers, counted from the last
    restart, of those that the last `push` or `flush` gave and that did not decode. After a stall every block fails
    until both ends `restart`.

    >>> code, data = Code(block_size=400), [1, 0, 1, 1] * 150
    >>> encoder, decoder = StreamEncoder(code, rate="1/2"), StreamDecoder(code, rate="1/2")
    >>> coded = np.concatenate([encoder.push(data), encoder.flush()])
    >>> decoded = np.concatenate([decoder.push(4.0 - 8.0 * coded), decoder.flush()])
    >>> decoded[:600].tolist() == data
    True
    """

    def __init__(
        self,
        code: Code | None = None,
        decoder: DecoderConfig | None = None,
        rate: Rate = "1/3",
        *,
        soft: bool = False,
        redundancy: str = REPETITION,
    ) -> None:
        code = setting(code, Code)
        self._block_size = code.block_size
        excerpt = _excerpt(code, rate, redundancy)
        self._coded_bits = excerpt.plain + excerpt.pairs
        self._pairs = excerpt.pairs
        self._soft = bool(soft)
        decoder = DecoderConfig(window=code.usual_window) if decoder is None else setting(decoder, DecoderConfig)
        require(not excerpt.pairs or decoder.arithmetic == EXACT, NO_PAIRS_IN_INT16)
        self._decoder = SlidingWindowDecoder(code, decoder, papers_test=False)
        self.restart()

    def restart(self) -> None:
        """Expect a block from the zero superstate next. What is in the window is dropped, so `flush` first."""
        self._decoder.restart(0)
        self._waiting = np.zeros(0, np.float32)  # LLRs that fill no block yet
        self._given = 0  # blocks
        self._failed: list[int] = []

    @property
    def failed_blocks(self) -> list[int]:
        return list(self._failed)

    def push(self, llrs: ArrayLike) -> Bits | Floats:
        return self._joined(self._pushed(as_stream(as_llrs(llrs), "LLRs")))

    def _pushed(self, llrs: NDArray[Any]) -> list[NDArray[Any]]:
        """Decode LLRs that have been checked, a few blocks at a time, so that they are still in the cache when used."""
        self._failed = []
        decided = []
        # The decoder caps each bit's LLR itself, so only those that it would first add up must be capped here.
        is_ready = llrs.dtype == np.float32 and llrs.flags.c_contiguous and self._coded_bits <= 3 * self._block_size
        start = 0
        is_used_in_place = is_ready and not len(self._waiting)
        at_a_time = len(llrs) if is_used_in_place else max(PIECE // self._coded_bits, 1) * self._coded_bits
        while start < len(llrs):
            stop = start + at_a_time - len(self._waiting)
            piece = llrs[start:stop] if is_ready else capped_llrs(llrs[start:stop])
            rows, self._waiting = _whole_rows(self._waiting, piece, self._coded_bits)
            decided += self._feed(self._decoder, rows)
            start = stop
        return decided

    def flush(self) -> Bits | Floats:
        """Decide the rest from what has come. The stream may go on: nothing comes out twice."""
        decoder = copy.copy(self._decoder)
        decided = []
        self._failed = []
        if len(self._waiting):
            decided += self._feed(decoder, np.pad(self._waiting, (0, self._coded_bits - len(self._waiting)))[None])
        end = decoder.window_end
        while decoder.target < end:
            decided += self._decide(decoder, ERASED_BLOCK, end - decoder.target)
        return self._joined(decided)

    def _feed(self, decoder: SlidingWindowDecoder, rows: Floats) -> list[NDArray[Any]]:
        start = decoder.window_end
        decided = []
        while decoder.window_end - start < len(rows) or decoder.window_end >= decoder.target + decoder.width:
            unused = rows[decoder.window_end - start :]
            decided += self._decide(decoder, Arrivals(unused, np.ones(len(rows)), pairs=self._pairs), _AT_A_TIME)
        return decided

    def _decide(self, decoder: SlidingWindowDecoder, arrivals: Arrivals, limit: int) -> list[NDArray[Any]]:
        fresh = [d for d in decoder.decode(arrivals, limit=1 if self._soft else limit) if d.block >= self._given]
        self._given += len(fresh)
        self._failed += [decision.block for decision in fresh if decision.failed]
        if self._soft:
            return [np.clip(decoder.decision_llrs(decision.block), -LLR_CAP, LLR_CAP) for decision in fresh]
        return [unpack_blocks((decision.data for decision in fresh), self._block_size).ravel()]

    def _joined(self, blocks: list[NDArray[Any]]) -> Bits | Floats:
        return np.concatenate([np.zeros(0, np.float32 if self._soft else np.uint8), *blocks])
