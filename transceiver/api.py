"""The library: encode bits, decode LLRs, run a link."""

from contextlib import ExitStack
from typing import Any

import numpy as np
import trio
from numpy.typing import ArrayLike

from .arrays import Bits
from .code.config import Code
from .code.encoder import Encoder
from .decoder.config import DecoderConfig
from .decoder.odds import LLR_CAP
from .decoder.open_loop import decode_segment
from .decoder.sliding import Arrivals, SlidingWindowDecoder
from .errors import require
from .files import Output, PathName, open_input
from .link.memory import MemoryLink
from .measure.summary import Summary
from .options.link_config import LinkConfig, for_real_data
from .protocol.framing import unpack_blocks


def encode(bits: ArrayLike, code: Code | None = None) -> Bits:
    """Encode whole blocks of 0s and 1s from the zero superstate. Returns u, v1, v2 of each: shape (n, 3, T).

    >>> encode([1] + [0] * 15, Code(block_size=16))[0, 1]
    array([1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 0, 1], dtype=uint8)
    """
    code, values = code or Code(), np.asarray(bits)
    require(values.size % code.block_size == 0, f"{values.size} bits are not whole blocks of {code.block_size}")
    require(bool(np.isin(values, (0, 1)).all()), "bits must be 0 or 1")
    if not values.size:
        return np.zeros((0, 3, code.block_size), np.uint8)
    return Encoder(code).encode(np.array(values, np.uint8, order="C").reshape(-1, code.block_size))


def decode(llrs: ArrayLike, code: Code | None = None, decoder: DecoderConfig | None = None) -> Bits:
    """Decode LLRs, ln P(0)/P(1), laid out as `encode` returns bits. Returns shape (n, T).

    The last blocks have less to look ahead to, so they are weaker: follow the data with a spare block.

    >>> code = Code(block_size=16)
    >>> decode(4.0 - 8.0 * encode([1] + [0] * 15, code), code)
    array([[1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]], dtype=uint8)
    """
    code, values = code or Code(), np.asarray(llrs, np.float64)
    symbols = 3 * code.block_size
    require(values.size % symbols == 0, f"{values.size} LLRs are not whole blocks of {symbols}")
    require(not np.isnan(values).any(), "an LLR is NaN")
    rows = np.clip(values, -LLR_CAP, LLR_CAP).astype(np.float32, order="C").reshape(-1, symbols)
    decisions = decode_segment(
        SlidingWindowDecoder(code, decoder or DecoderConfig()), 0, [Arrivals(rows, np.ones(len(rows)))]
    )
    return unpack_blocks((decision.data for decision in decisions), code.block_size)


async def run_link_async(*, input: PathName | None = None, output: PathName | None = None, **options: Any) -> Summary:
    """`run_link` for a program that already runs trio."""
    if input is not None:
        options = for_real_data(options)
    config = LinkConfig.from_options(**options)
    require(
        any((input, config.stream.blocks, config.stream.duration, config.log_seconds)),
        "give blocks, duration, input or a timed snr_trace",
    )
    with ExitStack() as stack:
        link = MemoryLink(
            config,
            input=None if input is None else stack.enter_context(open_input(input)),
            output=None if output is None else stack.enter_context(Output(output)),
        )
        await link.run()
    return link.monitor.summary()


def run_link(*, input: PathName | None = None, output: PathName | None = None, **options: Any) -> Summary:
    """Run an in-memory link to its end. The options are the command line's, with underscores.

    >>> run_link(block_size=500, window=6, ebn0=2.0, blocks=20).bit_errors
    0
    """
    return trio.run(lambda: run_link_async(input=input, output=output, **options))
