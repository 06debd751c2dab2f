"""This module says which source an input is, and which sink an output."""

import os
from contextlib import ExitStack
from typing import BinaryIO

from ...base.errors import require, require_within
from ...code.braided_code import Code
from ...files.paths import PathName
from ...files.reading import PayloadReader, open_input
from ...files.text import printable
from ...files.writing import Output
from ...measure.situation import MAX_NAME_CHARACTERS, NamedFile
from ...options.definitions import MAX_QUEUE, MAX_QUEUE_S, MAX_REPLIES, USUAL_QUEUE
from ...options.link_config import require_room_for_crc
from ...options.parsers import Seconds, packets_in
from ...options.run_plan import RunPlan
from ...protocol.packet_fates import FORWARD, REPLY
from ...protocol.payloads import FILE, PIPE, TEST, TUN, Payload
from ...protocol.stream_config import StreamConfig
from ...protocol.supplies import SeededStream
from ...system import pipes
from ..stopwatch import Stopwatch
from .file import ByteSink, FileSource
from .packet_end import PacketEnd, PacketSettings
from .packets import PacketSink, PacketSource, require_fit_for_packets
from .pipe import LivePipe, PipeSource
from .source import Source
from .tun import TunPort
from .udp import UdpInput, UdpOutput

Input = BinaryIO | PacketEnd | None
Sink = ByteSink | PacketSink


def _queue_limit(settings: PacketSettings) -> int | Seconds:
    limit = USUAL_QUEUE if settings.queue is None else settings.queue
    if isinstance(limit, Seconds):
        require_within("queue, in seconds,", limit.value, 1e-6, MAX_QUEUE_S)
    else:
        require_within("queue", limit, 1, MAX_QUEUE)
    return limit


def open_source(stack: ExitStack, name: PathName | None, settings: PacketSettings) -> Input:
    packets = packets_in(name)
    if packets is None:
        for flag, value in zip(("--queue", "--return-rate", "--packet-log"), settings, strict=True):
            require(value is None, f"{flag} is for an --input of udp:// or tun://")
        return None if name is None else stack.enter_context(open_input(name))
    limit = _queue_limit(settings)
    port = TunPort(str(name)) if packets == TUN else UdpInput(str(name))
    return PacketEnd(FORWARD, stack.enter_context(port), limit, settings)


def open_far_end(stack: ExitStack, name: str | None, settings: PacketSettings) -> PacketEnd:
    """Open the receiver's end of a packet link.

    With no return rate a reply never has to wait, and the queue only holds those that are read at once.
    """
    limit = _queue_limit(settings)
    if settings.return_rate is None:
        limit = MAX_REPLIES
    else:
        require_within("return rate", settings.return_rate, 1, 10**12)
    port = None
    if name is not None:
        port = stack.enter_context(TunPort(name) if packets_in(name) == TUN else UdpOutput(name))
    return PacketEnd(REPLY, port, limit, settings)


def open_sink(stack: ExitStack, name: PathName | None, input: Input) -> Output | PacketEnd | None:
    if name is not None:
        require(input is not None, "--output needs an --input")
        require_output_for(payload_of(input), packets_in(name))
    if not isinstance(input, PacketEnd):
        return None if name is None else stack.enter_context(Output(name))
    end = open_far_end(stack, None if name is None else str(name), input.settings)
    require(not (isinstance(end.port, UdpOutput) and end.port.leads_to(input.port)), "--output leads back into --input")
    return end


def payload_of(input: Input) -> Payload:
    if input is None:
        return TEST
    if isinstance(input, PacketEnd):
        assert input.port is not None
        return input.port.payload
    return FILE if PayloadReader(input).is_file else PIPE


def named_file(input: Input) -> NamedFile | None:
    """Describe the input, if it is a file. Only the last part of its path is told, since a peer may be shown it."""
    if input is None or isinstance(input, PacketEnd) or payload_of(input) != FILE:
        return None
    path = getattr(input, "name", None)
    name = os.path.basename(os.fsdecode(path)) if isinstance(path, str | bytes | os.PathLike) else "standard input"
    return NamedFile(printable(name, MAX_NAME_CHARACTERS), max(os.fstat(input.fileno()).st_size - input.tell(), 0))


def require_output_for(payload: Payload, packets: Payload | None) -> None:
    """Refuse an output that does not suit the payload. `packets` is the kind that the output takes, if any."""
    if payload.is_packets:
        require(packets == payload, f"a {payload.name} --input needs an --output of {payload.name}://")
    else:
        require(packets is None, f"a {payload.name} --input needs a file or a pipe as --output")


def require_fit_for(payload: Payload, code: Code, stream: StreamConfig) -> None:
    if payload.is_packets:
        require_fit_for_packets(code, stream)
    elif payload.is_real_data:
        require_room_for_crc(code)
        has_length = stream.blocks is not None or stream.duration is not None
        require(not has_length, "--input sets the length: leave out --blocks and --duration")


def require_fit_output(plan: RunPlan, output: Output | PacketEnd | None) -> None:
    require_fit_for(plan.payload, plan.config.code, plan.config.stream)
    has_file = plan.payload == FILE or (isinstance(output, Output) and output.is_file)
    require(
        not (has_file and plan.config.recovery.has_deadline),
        "--deadline drops blocks, so it is for test streams, pipes and packets, never for files",
    )


def new_source(plan: RunPlan, input: Input, stopwatch: Stopwatch) -> Source:
    block_size = plan.config.code.block_size
    if input is None:
        return Source(SeededStream(block_size, plan.config.stream.seed), stopwatch, plan.fill_s)
    if isinstance(input, PacketEnd):
        return PacketSource(plan, input)
    reader = PayloadReader(input)
    if reader.is_file:
        return FileSource(reader, block_size, stopwatch, plan.fill_s)
    if plan.always_on and pipes.can_be_polled(reader.fileno()):
        return LivePipe(reader, block_size, stopwatch)
    return PipeSource(reader, block_size, stopwatch, plan.fill_s)


def new_sink(plan: RunPlan, output: Output | PacketEnd | None, *, trusts_headers: bool = False) -> Sink | None:
    """Return the sink for a payload. A test stream needs none. `trusts_headers` is as for a `PacketSink`."""
    require_fit_output(plan, output)
    if isinstance(output, PacketEnd):
        return PacketSink(plan, output, trusts_headers=trusts_headers)
    return ByteSink(plan.config, output) if plan.payload.is_real_data else None
