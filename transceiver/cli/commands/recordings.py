"""This module runs `transceiver encode` and `decode`."""

import dataclasses
import json
import math
import sys
from contextlib import ExitStack
from typing import Any

from ...base.errors import LinkError, require
from ...code.choices import PAIRS
from ...files.reading import open_input
from ...files.text import printable
from ...files.writing import Output
from ...options.channel_options import CHANNEL_OPTIONS, channel_from_options
from ...options.code_options import code_from_options
from ...options.definitions import OPTIONS
from ...options.link_config import decoder_from_options, pick
from ...protocol.stream_config import StreamConfig
from ...recordings.container.names import DATA, META, PARTIAL, part_name
from ...recordings.container.opening import open_recording
from ...recordings.container.samples import Recording
from ...recordings.encoded_file.decoding import FileDecoder
from ...recordings.encoded_file.encoding import encode_file
from ...recordings.encoded_file.layout import Encoding
from ...recordings.live.replay import Replay
from ..context import Context
from ..output.row_writers import TimelineWriter

FINDINGS_FORMAT = 1
_OFFLINE_WINDOW = 6  # latency costs nothing here
_RANGES_NAMED = 20


def _given_encoding(context: Context, options: dict[str, Any]) -> Encoding:
    stream = pick(StreamConfig, options)
    return Encoding(
        code=code_from_options(options),
        rate=stream.rate,
        modulation=stream.modulation,
        redundancy=PAIRS if stream.redundancy == PAIRS else None,
        restart_every=context.arguments.restart_every,
    )


def encode(context: Context) -> None:
    options = context.link_options()
    encoding = _given_encoding(context, options)
    stream = pick(StreamConfig, options)
    is_noisy = options.keys() & set(CHANNEL_OPTIONS) - {"symbol_rate"}
    channel = channel_from_options(encoding.code, stream, options if is_noisy else options | {"esn0": math.inf})
    with open_input(context.arguments.input) as file:
        done = encode_file(file, context.arguments.output, encoding, context.arguments.datatype, channel, stream.seed)
    names = " and ".join(printable(part_name(context.arguments.output, suffix)) for suffix in (META, DATA))
    print(f"wrote {names}: {done.payload_bytes:,} bytes in {done.blocks:,} blocks")


def decode(context: Context) -> None:
    with ExitStack() as stack:
        recording = stack.enter_context(
            open_recording(context.arguments.input, context.arguments.datatype, context.claims)
        )
        output = context.arguments.output and stack.enter_context(Output(context.arguments.output))
        if recording.info.get("transceiver:kind") == "live":
            _replay(context, recording, output)
        else:
            _decode_file(context, recording, output)


def _replay(context: Context, recording: Recording, output: Output | None) -> None:
    require(
        context.arguments.restart_every is None, "--restart-every is for an encoded file, and this is a recorded link"
    )
    replay = Replay(recording, context.link_options())
    try:
        replay.run(output, TimelineWriter(context).new_session())
    finally:
        summary = replay.summary()
        context.write_summary(summary.to_json())
    print(str(summary), file=context.figures)


def _encoding_of(context: Context, recording: Recording, options: dict[str, Any]) -> Encoding:
    """Return the encoding that the metadata states, or else the one given.

    Options that contradict the metadata are refused.
    """
    if "transceiver:format" not in recording.info:
        return _given_encoding(context, options)
    stated = Encoding.from_metadata(recording.info, recording.name)
    given = _given_encoding(context, {"block_size": stated.code.block_size} | options)
    ours = given.metadata_fields()
    theirs = stated.metadata_fields()
    require(ours["delays"] in (None, theirs["delays"]), "--delays differs from the recording's own")
    named = options.keys() | ({"restart_every"} if context.arguments.restart_every else set())
    for name in sorted(named & theirs.keys()):
        flag = "--" + name.replace("_", "-")
        usual = OPTIONS[name].key_default if name in OPTIONS else None
        conflict = f"{flag} is {ours[name] or usual}, but the recording's metadata says {theirs[name] or usual}"
        require(ours[name] == theirs[name], conflict)
    require(ours["own_permutors"] in (None, theirs["own_permutors"]), "--permutors differs from the recording's own")
    return stated


def _decode_file(context: Context, recording: Recording, output: Output | None) -> None:
    require(context.arguments.timeline is None, "--timeline is for a recorded link, and this is an encoded file")
    options = context.link_options()
    encoding = _encoding_of(context, recording, options)
    config = decoder_from_options(
        {"window": max(_OFFLINE_WINDOW, encoding.code.usual_window)} | options, encoding.stream
    )
    findings = FileDecoder(recording, encoding, config).run(output)
    context.write_summary(json.dumps({"format": FINDINGS_FORMAT, **dataclasses.asdict(findings)}))
    for note in findings.notes:
        print(f"transceiver: {printable(note)}", file=sys.stderr)
    if findings.whole:
        print(f"recovered and verified, at an estimated Es/N0 of {findings.esn0_db:.2f} dB", file=context.figures)
        return
    failure = "nothing could be recovered"
    if findings.good_blocks:
        ranges = [f"{start}-{'end' if stop is None else stop - 1}" for start, stop in findings.lost_bytes]
        more = (
            f" and {len(ranges) - _RANGES_NAMED} more ranges (--summary has all)" if len(ranges) > _RANGES_NAMED else ""
        )
        kept = f"; the rest is in {output.name}{PARTIAL}" if output and output.is_file else ""
        failure = (
            f"lost bytes {', '.join(ranges[:_RANGES_NAMED])}{more}" if ranges else "the SHA-256 does not match"
        ) + kept
    raise LinkError(failure)
