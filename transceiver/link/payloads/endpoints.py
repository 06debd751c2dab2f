"""Which source an input is, and which sink an output."""

from contextlib import ExitStack
from typing import BinaryIO

from ...base.errors import require, require_within
from ...code.braided_code import Code
from ...files.paths import PathName
from ...files.reading import PayloadReader, open_input
from ...files.writing import Output
from ...options.definitions import MAX_QUEUE, USUAL_QUEUE
from ...options.link_config import require_room_for_crc
from ...options.parsers import packets_in
from ...options.run_plan import RunPlan
from ...protocol.payloads import FILE, PIPE, TEST, TUN, Payload
from ...protocol.stream_config import StreamConfig
from ...protocol.supplies import SeededStream
from ..stopwatch import Stopwatch
from .file import ByteSink, FileSource
from .packets import PacketInput, PacketSink, PacketSource, require_fit_for_packets
from .pipe import LivePipe, PipeSource
from .port import Port
from .source import Source
from .tun import TunPort
from .udp import UdpInput, UdpOutput

Input = BinaryIO | PacketInput | None
Sink = ByteSink | PacketSink


def open_source(stack: ExitStack, name: PathName | None, queue: int | None = None) -> Input:
    packets = packets_in(name)
    if packets is None:
        require(queue is None, "--queue is for an --input of udp:// or tun://")
        return None if name is None else stack.enter_context(open_input(name))
    if queue is None:
        queue = USUAL_QUEUE
    require_within("queue", queue, 1, MAX_QUEUE)
    port = TunPort(str(name)) if packets == TUN else UdpInput(str(name))
    return PacketInput(stack.enter_context(port), queue)


def open_port(name: str) -> Port:
    return TunPort(name) if packets_in(name) == TUN else UdpOutput(name)


def open_sink(stack: ExitStack, name: PathName | None, input: Input) -> Output | Port | None:
    if name is None:
        return None
    require(input is not None, "--output needs an --input")
    require_output_for(payload_of(input), packets_in(name))
    if not isinstance(input, PacketInput):
        return stack.enter_context(Output(name))
    port = stack.enter_context(open_port(str(name)))
    require(not (isinstance(port, UdpOutput) and port.leads_to(input.port)), "--output leads back into --input")
    return port


def payload_of(input: Input) -> Payload:
    if input is None:
        return TEST
    if isinstance(input, PacketInput):
        return input.port.payload
    return FILE if PayloadReader(input).is_file else PIPE


def require_output_for(payload: Payload, packets: Payload | None) -> None:
    """`packets` is the kind that the output takes, if any."""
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


def require_fit_output(plan: RunPlan, output: Output | Port | None) -> None:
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
    if isinstance(input, PacketInput):
        return PacketSource(plan, input)
    reader = PayloadReader(input)
    if reader.is_file:
        return FileSource(reader, block_size, stopwatch, plan.fill_s)
    if plan.always_on and reader.can_be_polled:
        return LivePipe(reader, block_size, stopwatch)
    return PipeSource(reader, block_size, stopwatch, plan.fill_s)


def new_sink(plan: RunPlan, output: Output | Port | None) -> Sink | None:
    """A test stream needs none."""
    require_fit_output(plan, output)
    if plan.payload.is_packets:
        return PacketSink(plan, output if isinstance(output, Port) else None)
    assert not isinstance(output, Port)
    return ByteSink(plan.config, output) if plan.payload.is_real_data else None
