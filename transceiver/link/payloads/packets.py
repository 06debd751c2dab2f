"""This module puts packets into blocks at the transmitter, and takes them out at the receiver."""

import math
from functools import partial

from ...base.errors import require
from ...code.braided_code import Code, body_bytes
from ...measure.packet_counts import BothWays, PacketCounts
from ...options.channel_options import block_symbols
from ...options.link_config import LinkConfig
from ...options.run_plan import RunPlan
from ...protocol.checked_blocks import Role, pack_with_crc
from ...protocol.messages import DATA, PADDING, PacketNote
from ...protocol.packet_fates import DELIVERED, EXPIRED, FORWARD, PacketFate
from ...protocol.packet_layout import MIN_PACKET_BLOCK_SIZE, WORD, Packer
from ...protocol.receiver.packet_assembler import PacketAssembler
from ...protocol.receiver.progress import Progress
from ...protocol.stream_config import StreamConfig
from ...protocol.supplies import Block, padding_block
from ...protocol.timeline import Duration
from .packet_end import PacketEnd
from .packet_queue import Waiting
from .source import Source

_SMOOTHING = 0.1  # of the time between blocks: more follows a change of rate sooner, and jitter too
_DECODING_S = 0.005  # allowed for the receiver's own work


def require_fit_for_packets(code: Code, stream: StreamConfig) -> None:
    require(code.block_size >= MIN_PACKET_BLOCK_SIZE, f"packets need a block size of {MIN_PACKET_BLOCK_SIZE} or more")
    require(
        stream.blocks is None and stream.bitrate is None,
        "packets come when they are sent: leave out --blocks and --bitrate, and end with --duration or Ctrl-C",
    )


def _seconds(span: Duration | None, config: LinkConfig) -> float:
    if span is None:
        return math.inf
    return span.at(block_symbols(config.code, config.stream)) / (config.channel.symbol_rate or 1)


class PacketSource(Source):
    """This source packs waiting packets into blocks.

    It never keeps the link waiting: with nothing in the queue, a block is padding.

    With a deadline, a packet that could no longer arrive in time is not sent, or under overload all would be late.
    """

    def __init__(self, plan: RunPlan, end: PacketEnd) -> None:
        config = plan.config
        self._stopwatch = end.stopwatch
        self._queue = end.queue
        self._ledger = end.queue.ledger
        self._block_size = config.code.block_size
        self._body_bytes = body_bytes(self._block_size)
        self._window = config.decoder.window
        self._deadline_s = _seconds(plan.timing.deadline, config) - _seconds(plan.timing.forward_flight, config)
        self._packer = Packer(self._body_bytes)
        self._padding = padding_block(self._block_size).data
        self._begun = 0
        self._last_taken: float | None = None
        self._block_s = 0.0  # the usual time from one block to the next
        if config.stream.fixed_rate is not None:
            self._set_block_time(_seconds(Duration(blocks=1), config))

    def always_ready(self) -> None:
        return None

    def take(self, block: int) -> Block:
        now = self._stopwatch.now()
        if self._last_taken is not None:
            step = now - self._last_taken
            self._set_block_time(self._block_s + (step - self._block_s) * (_SMOOTHING if self._block_s else 1))
        self._last_taken = now

        begun: list[Waiting] = []
        body = self._packer.fill(partial(self._next_packet, now, begun))
        counts = self._ledger.entering
        note = PacketNote(
            offered=counts.offered,
            dropped=counts.dropped,
            expired=counts.expired,
            begun=self._begun,
            waits_s=tuple([now - each.offered_at for each in begun]),
            sizes=tuple([len(each.packet) for each in begun]),
        )
        if body is None:
            return Block(PADDING, self._padding, now, note)
        return Block(DATA, pack_with_crc(body, block, Role.FULL, self._block_size), now, note)

    def _set_block_time(self, seconds: float) -> None:
        self._block_s = seconds
        if seconds:
            self._queue.bytes_per_s = (self._body_bytes - WORD) / seconds

    def _next_packet(self, now: float, begun: list[Waiting]) -> bytes | None:
        if self._queue.ledger is not self._ledger:  # our session is over, and what waits is for the next
            return None
        for waiting in iter(self._queue.take, None):
            if now - waiting.offered_at <= self._longest_wait_s(waiting.packet):
                self._ledger.depart(len(waiting.packet), waiting.offered_at)
                self._begun += 1
                begun.append(waiting)
                return waiting.packet
            self._queue.settle(waiting, EXPIRED, now)
        return None

    def _longest_wait_s(self, packet: bytes) -> float:
        blocks = self._window + 1 + len(packet) // self._body_bytes
        return max(self._deadline_s - blocks * self._block_s - _DECODING_S, self._block_s + _DECODING_S)


class PacketSink:
    """This sink settles each packet that has crossed the link.

    With `trusts_headers` it takes the transmitter's counts from the block headers, for one that sends no reports.
    """

    def __init__(self, plan: RunPlan, end: PacketEnd, *, trusts_headers: bool) -> None:
        config = plan.config
        self.end = end
        self.ledger = end.queue.ledger
        self._assembler = PacketAssembler(config.code.block_size)
        self._deadline_s = _seconds(plan.timing.deadline, config)
        self._trusts_headers = trusts_headers

    def write(self, progress: Progress, now: float | None) -> None:
        """Hand out the packets of the delivered blocks. Without `now`, as in a replay, no packet is late."""
        for arrived in self._assembler.add(progress):
            ended_at = arrived.offered_at if now is None else now
            if arrived.fate != DELIVERED:
                self.ledger.settle(PacketFate(FORWARD, arrived.fate, arrived.size, arrived.offered_at, ended_at))
            elif ended_at - arrived.offered_at > self._deadline_s:
                late = PacketFate(FORWARD, EXPIRED, arrived.size, arrived.offered_at, ended_at)
                self.ledger.settle(late, has_crossed=True)
            else:
                self.end.hand_out(self.ledger, arrived.packet, arrived.offered_at, ended_at)
        if self._trusts_headers:
            note = self._assembler.latest_note
            counts = PacketCounts(
                offered=note.offered, dropped=note.dropped, lost=note.expired, expired=note.expired, queued=note.queued
            )
            self.ledger.set_peer_counts(BothWays(forward=counts))

    def finish(self) -> None:
        """Do nothing, since packets have no end to verify."""
