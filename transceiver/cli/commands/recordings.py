"""transceiver encode and decode"""

import argparse
import dataclasses
import json
import math
import sys
from contextlib import ExitStack
from typing import Any

from ...base.errors import LinkError, require
from ...decoder.config import DecoderConfig
from ...files.reading import open_input
from ...files.text import printable
from ...files.writing import Output
from ...options.channel_options import CHANNEL_OPTIONS, channel_from_options
from ...options.code_options import code_from_options
from ...options.link_config import pick
from ...protocol.config import StreamConfig
from ...recordings.decoding import FileDecoder
from ...recordings.encoding import encode_file
from ...recordings.file_layout import Encoding
from ...recordings.metadata import read_fields
from ...recordings.names import DATA, META, PARTIAL, part_name
from ...recordings.opening import open_recording
from ...recordings.replay import Replay
from ...recordings.samples import Recording
from ..arguments import link_options
from ..reporting import figure_stream, write_summary
from ..row_files import TimelineWriter
from ..wording import summary_text

FINDINGS_FORMAT = 1
_OFFLINE_WINDOW = 6  # latency costs nothing here
_RANGES_NAMED = 20


def _given_encoding(arguments: argparse.Namespace, options: dict[str, Any]) -> Encoding:
    rate, modulation = options.get("rate", Encoding.rate), options.get("modulation", Encoding.modulation)
    return Encoding.of(code_from_options(options), rate, modulation, arguments.restart_every)


def encode(arguments: argparse.Namespace) -> None:
    options = link_options(arguments)
    encoding, stream = _given_encoding(arguments, options), pick(StreamConfig, options)
    is_noisy = options.keys() & set(CHANNEL_OPTIONS) - {"symbol_rate"}
    channel = channel_from_options(encoding.code, stream, options if is_noisy else options | {"esn0": math.inf})
    with open_input(arguments.input) as file:
        done = encode_file(file, arguments.output, encoding, arguments.datatype, channel, stream.seed)
    names = " and ".join(printable(part_name(arguments.output, suffix)) for suffix in (META, DATA))
    print(f"wrote {names}: {done.payload_bytes:,} bytes in {done.blocks:,} blocks")


def decode(arguments: argparse.Namespace) -> None:
    with ExitStack() as stack:
        recording = stack.enter_context(open_recording(arguments.input, arguments.datatype, arguments.claims))
        output = arguments.output and stack.enter_context(Output(arguments.output))
        (_replay if recording.info.get("transceiver:kind") == "live" else _decode_file)(arguments, recording, output)


def _replay(arguments: argparse.Namespace, recording: Recording, output: Output | None) -> None:
    require(arguments.restart_every is None, "--restart-every is for an encoded file, and this is a recorded link")
    replay = Replay(recording, link_options(arguments))
    try:
        replay.run(output, TimelineWriter(arguments.outlets, arguments.timeline).new_session())
    finally:
        summary = replay.summary()
        write_summary(arguments, summary.to_json())
    print(summary_text(summary), file=figure_stream(arguments))


def _encoding_of(arguments: argparse.Namespace, recording: Recording, options: dict[str, Any]) -> Encoding:
    if "transceiver:format" not in recording.info:
        return _given_encoding(arguments, options)
    stated = read_fields(Encoding, recording.info, recording.name)
    given = _given_encoding(arguments, {"block_size": stated.block_size} | options)
    named = options.keys() | ({"restart_every"} if arguments.restart_every else set())
    require(given.delays in (None, stated.delays), "--delays differs from the recording's own")
    for name in sorted(named & vars(stated).keys()):
        ours, theirs = getattr(given, name), getattr(stated, name)
        require(ours == theirs, f"--{name.replace('_', '-')} is {ours}, but the recording's metadata says {theirs}")
    require(given.own_permutors in (None, stated.own_permutors), "--permutors differs from the recording's own")
    return stated


def _decode_file(arguments: argparse.Namespace, recording: Recording, output: Output | None) -> None:
    require(arguments.timeline is None, "--timeline is for a recorded link, and this is an encoded file")
    options = link_options(arguments)
    encoding = _encoding_of(arguments, recording, options)
    config = pick(DecoderConfig, {"window": max(_OFFLINE_WINDOW, encoding.code.usual_window)} | options)
    findings = FileDecoder(recording, encoding, config).run(output)
    write_summary(arguments, json.dumps({"format": FINDINGS_FORMAT, **dataclasses.asdict(findings)}))
    for note in findings.notes:
        print(f"transceiver: {printable(note)}", file=sys.stderr)
    if findings.whole:
        print(
            f"recovered and verified, at an estimated Es/N0 of {findings.esn0_db:.2f} dB", file=figure_stream(arguments)
        )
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
