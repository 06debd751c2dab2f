"""Which source an input is, and which sink an output."""

from contextlib import ExitStack
from typing import BinaryIO

from ...base.errors import require, require_within
from ...code.config import Code
from ...files.paths import PathName
from ...files.reading import PayloadReader, open_input
from ...files.writing import Output
from ...options.definitions import MAX_QUEUE, USUAL_QUEUE
from ...options.link_config import LinkConfig, require_room_for_crc
from ...options.parsers import packets_in
from ...options.timing import fill_seconds
from ...protocol.config import StreamConfig
from ...protocol.payloads import FILE, PACKETS, PIPE, TEST, TUN, SeededStream
from .file import FileSource
from .packets import PacketInput, PacketSink, PacketSource, require_fit_for_packets
from .pipe import LivePipe, PipeSource
from .port import Port
from .sink import ByteSink
from .source import Source
from .tun import TunPort
from .udp import UdpInput, UdpOutput

Input = BinaryIO | PacketInput | None
Sink = ByteSink | PacketSink


def open_source(stack: ExitStack, name: PathName | None, queue: int | None = None) -> Input:
    if (kind := packets_in(name)) is None:
        require(queue is None, "--queue is for an --input of udp:// or tun://")
        return None if name is None else stack.enter_context(open_input(name))
    require_within("queue", queue := USUAL_QUEUE if queue is None else queue, 1, MAX_QUEUE)
    return PacketInput(stack.enter_context(TunPort(str(name)) if kind == TUN else UdpInput(str(name))), queue)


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


def payload_of(input: Input) -> str:
    if isinstance(input, PacketInput):
        return input.port.payload
    return TEST if input is None else FILE if PayloadReader(input).is_file else PIPE


def require_output_for(payload: str, packets: str | None) -> None:
    """`packets` is the kind that the output takes, if any."""
    needed = f"an --output of {payload}://" if payload in PACKETS else "a file or a pipe as --output"
    require(packets == (payload if payload in PACKETS else None), f"a {payload} --input needs {needed}")


def require_fit_for(payload: str, code: Code, stream: StreamConfig) -> None:
    if payload in PACKETS:
        require_fit_for_packets(code, stream)
    elif payload != TEST:
        require_room_for_crc(code)
        has_length = stream.blocks is not None or stream.duration is not None
        require(not has_length, "--input sets the length: leave out --blocks and --duration")


def new_source(config: LinkConfig, input: Input, *, always_on: bool = False) -> Source:
    if isinstance(input, PacketInput):
        return PacketSource(config, input)
    size = config.code.block_size
    fill_s = fill_seconds(config.code, config.stream, checked=config.is_checked(real_data=input is not None))
    if input is None:
        return Source(SeededStream(size, config.stream.seed), fill_s)
    if (reader := PayloadReader(input)).is_file:
        return FileSource(reader, size, fill_s)
    return LivePipe(reader, size) if always_on and reader.can_be_polled else PipeSource(reader, size, fill_s)


def new_sink(config: LinkConfig, payload: str, output: Output | Port | None) -> Sink | None:
    """A test stream needs none."""
    require_fit_for(payload, config.code, config.stream)
    if payload in PACKETS:
        return PacketSink(config, output if isinstance(output, Port) else None)
    assert not isinstance(output, Port)
    require(
        payload == TEST or not config.recovery.has_deadline or not (payload == FILE or (output and output.is_file)),
        "--deadline drops blocks, so it is for test streams, pipes and packets, never for files",
    )
    return None if payload == TEST else ByteSink(config, output)
