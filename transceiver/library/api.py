"""The library: encode bits, decode LLRs, run a link."""

import os
from contextlib import ExitStack
from typing import Any

import numpy as np
import trio
from numpy.typing import ArrayLike, NDArray

from ..base.arrays import Bits
from ..base.errors import require
from ..base.scalars import parse_named, plain, whole
from ..code.config import Code
from ..code.encoder import Encoder
from ..decoder.config import DecoderConfig
from ..files.paths import Claims, PathName
from ..files.rows import RowFile
from ..files.writing import Output
from ..link.memory import MemoryLink
from ..link.payloads.choice import open_sink, open_source
from ..measure.row_log import COLUMNS, RowWriter
from ..measure.summary import Summary
from ..options import parsers
from ..options.code_options import FILE_OPTIONS, code_from_options, names_a_file
from ..options.definitions import parse_options
from ..options.link_config import LinkConfig, for_real_data, pick
from ..options.parsers import packets_in
from .array_arguments import as_bits, as_llrs, in_blocks, setting
from .streams import StreamDecoder


def encode(bits: ArrayLike, code: Code | None = None) -> Bits:
    """Encode whole blocks of 0s and 1s from the zero superstate. Returns u, v1, v2 of each: shape (n, 3, T).

    >>> encode([1] + [0] * 15, Code(block_size=16))[0, 1]
    array([1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 0, 1], dtype=uint8)
    """
    code = setting(code, Code)
    information = in_blocks(as_bits(bits), "bits", (code.block_size,))
    return Encoder(code).encode(information) if len(information) else np.zeros((0, 3, code.block_size), np.uint8)


def decode(
    llrs: ArrayLike, code: Code | None = None, decoder: DecoderConfig | None = None, *, soft: bool = False
) -> NDArray[Any]:
    """Decode LLRs, ln P(0)/P(1), laid out as `encode` returns bits. Returns bits, or with `soft` LLRs: shape (n, T).

    The last blocks have less to look ahead to, so they are weaker: follow the data with `code.memory` spare blocks.

    >>> code = Code(block_size=16)
    >>> decode(4.0 - 8.0 * encode([1] + [0] * 15, code), code)
    array([[1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]], dtype=uint8)
    >>> decode(4.0 - 8.0 * encode([1] + [0] * 15, code), code, soft=True)[0, :3].round()
    array([-20.,  20.,  20.], dtype=float32)
    """
    code = setting(code, Code)
    rows = in_blocks(as_llrs(llrs), "LLRs", (3, code.block_size))
    stream = StreamDecoder(code, decoder, soft=soft)
    return np.concatenate([stream.push(rows.ravel()), stream.flush()]).reshape(-1, code.block_size)


def preset(name: str) -> tuple[Code, DecoderConfig]:
    """The code and the decoder that `--preset` stands for.

    >>> code, decoder = preset("low-latency")
    >>> code.block_size * decoder.window <= 3000
    True
    """
    options = parse_options({"preset": parse_named("preset", parsers.preset, name)})
    return code_from_options(options), pick(DecoderConfig, options)


def _row_writer(name: PathName, stack: ExitStack) -> RowWriter:
    output = stack.enter_context(Output(name, mode="w"))
    return RowFile(name, lambda text: output.write(text.encode()), COLUMNS).write


async def run_link_async(*, input: PathName | None = None, output: PathName | None = None, **options: Any) -> Summary:
    """`run_link` for a program that already runs trio."""
    pace, lockstep = options.pop("pace", None), plain(options.pop("lockstep", None))
    require(lockstep in (None, False, True), "lockstep must be True or False")
    timeline, queue = options.pop("timeline", None), options.pop("queue", None)
    claims, given = Claims(), {"input": input, **{name: options.get(name) for name in FILE_OPTIONS}}
    for role, path in given.items():
        if isinstance(path, os.PathLike) or (isinstance(path, str) and (role == "input" or names_a_file(role, path))):
            claims.read(role, path)
    for role, path in (("output", output), ("timeline", timeline)):
        if path is not None:
            claims.write(role, path)
    config = LinkConfig.from_options(**(options if input is None else for_real_data(options)))
    has_end = (
        (input is not None and not packets_in(input))
        or config.stream.blocks
        or config.stream.duration
        or (input is None and config.air_limit_s)
    )
    require(bool(has_end), "give blocks, duration, a file as input or a timed snr_trace")
    with ExitStack() as stack:
        link = MemoryLink(
            config,
            input=(source := open_source(stack, input, None if queue is None else parse_named("queue", whole, queue))),
            output=open_sink(stack, output, source),
            pace=None if pace is None else parse_named("pace", parsers.pace, pace),
            drafts=not lockstep,
            write_rows=None if timeline is None else _row_writer(timeline, stack),
        )
        await link.run()
    return link.monitor.summary()


def run_link(*, input: PathName | None = None, output: PathName | None = None, **options: Any) -> Summary:
    """Run an in-memory link to its end. The options are the command line's, with underscores.

    >>> run_link(block_size=500, window=6, ebn0=2.0, blocks=20).bit_errors
    0
    """
    require(not trio.lowlevel.in_trio_run(), "inside trio, await run_link_async instead")
    return trio.run(lambda: run_link_async(input=input, output=output, **options))
