"""These public functions encode bits, decode LLRs and run a link."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Unpack

import numpy as np
import trio
from numpy.typing import ArrayLike, NDArray

from ..base.arrays import Bits
from ..base.errors import require
from ..base.scalars import parse_named
from ..code.braided_code import Code
from ..code.encoder import Encoder
from ..decoder.decoder_config import DecoderConfig
from ..files.paths import PathClaims, PathName
from ..files.row_file import RowFile
from ..files.writing import Output
from ..link.memory_link import MemoryLink
from ..link.payloads.endpoints import open_sink, open_source
from ..link.payloads.packet_end import PacketSettings
from ..measure.packet_log import COLUMNS as PACKET_COLUMNS
from ..measure.packet_log import PacketLog
from ..measure.row_log import COLUMNS, RowWriter
from ..measure.summary import Summary
from ..options import parsers
from ..options.channel_options import warn_of_unitless_times
from ..options.code_options import FILE_OPTIONS, code_from_options, names_a_file
from ..options.definitions import RUN, RUN_OPTIONS, parse_options
from ..options.keywords import LinkOptions
from ..options.link_config import LinkConfig, for_real_data, pick
from ..options.parsers import packets_in
from ..options.run_plan import plan_run
from ..options.signatures import listing
from ..protocol.payloads import FILE, TEST
from .array_arguments import as_bits, as_llrs, in_blocks, setting
from .stream_codec import StreamDecoder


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
    return np.concatenate([*stream._pushed(rows.ravel()), stream.flush()]).reshape(-1, code.block_size)


def preset(name: str) -> tuple[Code, DecoderConfig]:
    """Return the code and the decoder that `--preset` stands for.

    >>> code, decoder = preset("low-latency")
    >>> code.block_size * decoder.window <= 3000
    True
    """
    options = parse_options({"preset": parse_named("preset", parsers.preset, name)})
    return code_from_options(options), pick(DecoderConfig, options)


def _row_writer(name: PathName, columns: Sequence[str], stack: ExitStack) -> RowWriter:
    output = stack.enter_context(Output(name, mode="w"))
    return RowFile(name, lambda text: output.write(text.encode()), columns).write


def _claim_files(input: PathName | None, outputs: dict[str, PathName | None], options: dict[str, Any]) -> None:
    """Claim every file that a run names, so that no output lands on an input."""
    claims = PathClaims()
    if isinstance(input, str | os.PathLike):
        claims.read("input", input)
    for name in FILE_OPTIONS:
        value = options.get(name)
        if isinstance(value, os.PathLike) or names_a_file(name, value):
            claims.read(name, options[name])
    for role, path in outputs.items():
        if path is not None:
            claims.write(role, path)


def _take_run_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove from `options` those that say how to run, and return them parsed. Each that was not given is None."""
    given = {name: options.pop(name, None) for name, option in RUN_OPTIONS.items() if option.group == RUN}
    return {
        name: None if value is None else parse_named(name, RUN_OPTIONS[name].parse, value)
        for name, value in given.items()
    }


@listing(LinkOptions)
async def run_link_async(
    *, input: PathName | None = None, output: PathName | None = None, **options: Unpack[LinkOptions]
) -> Summary:
    """Do as `run_link` does, in a program that already runs trio."""
    link_options: dict[str, Any] = dict(options)
    run = _take_run_options(link_options)
    _claim_files(input, {"output": output, "timeline": run["timeline"], "packet_log": run["packet_log"]}, link_options)
    config = LinkConfig.from_options(**(link_options if input is None else for_real_data(link_options)))
    warn_of_unitless_times(parse_options(link_options))
    payload = TEST if input is None else packets_in(input) or FILE  # a pipe, too, ends with its data
    has_end = plan_run(config, payload, pace=run["pace"]).has_end
    require(has_end, "give blocks, duration, a file as input or a timed snr_trace")
    with ExitStack() as stack:
        log = None if run["packet_log"] is None else PacketLog(_row_writer(run["packet_log"], PACKET_COLUMNS, stack))
        source = open_source(stack, input, PacketSettings(run["queue"], run["return_rate"], log))
        sink = open_sink(stack, output, source)
        link = MemoryLink(config, input=source, output=sink, pace=run["pace"], lockstep=bool(run["lockstep"]))
        if run["timeline"] is not None:
            link.receiving_end.write_rows_to(_row_writer(run["timeline"], COLUMNS, stack))
        await link.run()
    return link.status.summary()


@listing(LinkOptions)
def run_link(
    *, input: PathName | None = None, output: PathName | None = None, **options: Unpack[LinkOptions]
) -> Summary:
    """Run an in-memory link to its end, on a test stream or from `input` to `output`.

    >>> run_link(block_size=500, window=6, ebn0=2.0, blocks=20).bit_errors
    0
    """
    require(not trio.lowlevel.in_trio_run(), "inside trio, await run_link_async instead")
    return trio.run(lambda: run_link_async(input=input, output=output, **options))
