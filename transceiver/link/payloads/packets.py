"""Packets at the two ends of a link, and their replies on the way back."""

import math
from collections.abc import Awaitable, Callable
from typing import NamedTuple

import trio

from ...base.errors import require
from ...base.log import log
from ...code.braided_code import Code
from ...options.channel_options import block_symbols
from ...options.link_config import LinkConfig
from ...options.run_plan import RunPlan
from ...protocol.packet_layout import MIN_PACKET_BLOCK_SIZE
from ...protocol.packet_queue import PacketQueue
from ...protocol.receiver.packet_assembler import PacketAssembler, PacketReport
from ...protocol.receiver.progress import Progress
from ...protocol.stream_config import StreamConfig
from ...protocol.supplies import Block
from ...protocol.timeline import Span, Timeline
from ..nursery import open_nursery
from .port import Port
from .source import Source

_MOST_REPLIES = 4096  # on the return path at once


class PacketInput(NamedTuple):
    port: Port
    queue: int  # the most packets that wait


def require_fit_for_packets(code: Code, stream: StreamConfig) -> None:
    require(code.block_size >= MIN_PACKET_BLOCK_SIZE, f"packets need a block size of {MIN_PACKET_BLOCK_SIZE} or more")
    require(
        stream.blocks is None and stream.bitrate is None,
        "packets come when they are sent: leave out --blocks and --bitrate, and end with --duration or Ctrl-C",
    )


def _seconds(span: Span | None, config: LinkConfig) -> float:
    if span is None:
        return math.inf
    return span.at(block_symbols(config.code, config.stream)) / (config.channel.symbol_rate or 1)


class PacketSource(Source):
    """It never keeps the link waiting: with nothing in its queue, a block is padding."""

    def __init__(self, plan: RunPlan, input: PacketInput) -> None:
        config = plan.config
        deadline_s = _seconds(plan.timing.deadline, config) - _seconds(plan.timing.forward_flight, config)
        self._port = input.port
        self._queue = PacketQueue(config.code.block_size, input.queue, config.decoder.window, deadline_s)
        self.packet_queue = self._queue
        self._dropped_unread = 0  # of the port's count, those that the queue has been told of

    def always_ready(self) -> None:
        return None

    def take(self, block: int) -> Block:
        return self._queue.take(block, trio.current_time())

    async def run(self) -> None:
        await self._port.pass_on(self._offer)

    async def reply(self, packet: bytes) -> None:
        self._port.write(packet)

    def _offer(self, packet: bytes) -> None:
        self._queue.count_dropped(self._port.dropped - self._dropped_unread)
        self._dropped_unread = self._port.dropped
        self._queue.offer(packet, trio.current_time())


class PacketSink:
    """Without a port, the packets are counted and dropped."""

    def __init__(self, plan: RunPlan, port: Port | None) -> None:
        config = plan.config
        self._assembler = PacketAssembler(config.code.block_size, _seconds(plan.timing.deadline, config))
        self._port = port
        self._symbol_rate = config.channel.symbol_rate or 1

    def write(self, progress: Progress, now: float | None) -> PacketReport:
        packets, report = self._assembler.add(progress, now)
        if self._port is not None:
            for packet in packets:
                self._port.write(packet)
        return report

    def finish(self) -> None:
        """Packets have no end to verify."""

    async def carry_replies(self, timeline: Timeline, deliver: Callable[[bytes], Awaitable[None]]) -> None:
        """Without noise, after the return flight."""
        if self._port is None:
            return
        sent, in_flight = trio.open_memory_channel[tuple[float, bytes]](_MOST_REPLIES)
        has_warned = False

        def send(packet: bytes) -> None:
            nonlocal has_warned
            try:
                sent.send_nowait((trio.current_time() + timeline.return_flight / self._symbol_rate, packet))
            except trio.WouldBlock:
                if not has_warned:
                    log.warning("replies_dropped", reason=f"the return path holds {_MOST_REPLIES:,} replies at most")
                has_warned = True

        async with open_nursery() as nursery:
            nursery.start_soon(self._port.pass_on, send)
            async for arrives, packet in in_flight:
                await trio.sleep_until(arrives)
                await deliver(packet)
