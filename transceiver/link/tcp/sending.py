"""This module runs the transmitter's side of a session."""

import contextlib
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, replace

import trio

from channel.medium import Signal

from ...base.errors import PeerError
from ...base.log import log
from ...code.braided_code import Code
from ...code.choices import REPETITION
from ...code.permutors import permutor_digest
from ...measure.packet_counts import BothWays
from ...measure.situation import CHANNEL, RECEIVER, TRANSMITTER, Situation
from ...measure.status import ReportedStatus, Status
from ...measure.tally import Tally
from ...options.channel_options import block_symbols
from ...options.run_plan import RunPlan, plan_run
from ...protocol.messages import Feedback, Grant, Header, RepairRequest, RestartRequest
from ...protocol.stream_config import StreamConfig
from ..nursery import open_nursery
from ..payloads.endpoints import Input, named_file, new_source, payload_of
from ..payloads.packet_end import PacketEnd
from ..payloads.return_path import warn_if_replies_dominate
from ..stopwatch import Stopwatch
from ..tasks import FEEDBACK_IN_FLIGHT, run_transmitter
from ..warm_up import warm_up_encoder
from .address import Address
from .connection import PeerInterruptedError
from .dialer import ConnectionPair, dial
from .handshake import ConnectionSettings
from .last_report import LAST_REPORT_S, ending_with_last_report
from .packed_signals import Symbols
from .session_messages import Accept, Offer, PacketReport, Reply, Report
from .versions import in_todays_terms, require_version_for

Watcher = Callable[[Status], AbstractAsyncContextManager[object]]  # shows a run for as long as it is entered

_PACKET_REPORT_S = 0.1
_REDIAL_S = 0.2


@dataclass(kw_only=True)
class TransmitterClient:
    """This holds a transmitter's settings, and dials a receiver. It owns the counts of the sessions that have ended."""

    code: Code
    stream: StreamConfig
    input: Input
    watch: Watcher
    interval_s: float | None = None
    preset: str | None = None
    _counts: Tally | None = None
    _last_status: ReportedStatus | None = None

    async def run(self, address: Address, settings: ConnectionSettings, wait_s: float) -> None:
        """Dial the receiver and transmit.

        A packet link that loses its receiver dials again, for up to `wait_s`. Any other fails at once.
        """
        if not isinstance(self.input, PacketEnd):
            await trio.to_thread.run_sync(warm_up_encoder, self.code, abandon_on_cancel=True)
            async with dial(address, settings, wait_s) as pair:
                await self.transmit(pair)
            return
        async with self.input.running():
            await trio.to_thread.run_sync(warm_up_encoder, self.code, abandon_on_cancel=True)
            try:
                await self._dial_again_and_again(address, settings, wait_s)
            finally:
                with trio.CancelScope(shield=True):
                    await self._count_packets_left_waiting(self.input)

    async def _dial_again_and_again(self, address: Address, settings: ConnectionSettings, wait_s: float) -> None:
        give_up_at = trio.current_time() + wait_s
        while True:
            earlier = self._counts
            try:
                async with dial(address, settings, max(give_up_at - trio.current_time(), 0)) as pair:
                    await self.transmit(pair)
                return
            except PeerError as error:
                was_up = self._counts is not earlier
                if was_up:
                    give_up_at = trio.current_time() + wait_s
                if self._counts is None or trio.current_time() >= give_up_at:
                    raise
                if was_up:
                    log.warning("dialling_again", reason=str(error), seconds=wait_s)
            await trio.sleep(_REDIAL_S)

    async def _count_packets_left_waiting(self, end: PacketEnd) -> None:
        """Lose the packets that waited for a session that never came, and show the summary again with them in it."""
        ledger = end.queue.ledger
        end.end_session()
        ledger.close(trio.current_time())
        last = self._last_status
        if last is not None and ledger.entering.offered:
            status = ReportedStatus(last.plan, ledger, self._counts, last.situation)
            status.stop()
            async with self.watch(status):
                pass

    async def transmit(self, pair: ConnectionPair) -> None:
        """Run one session, until the receiver reports that all is delivered, and verified if it is real data."""
        payload = payload_of(self.input)
        stream = self.stream
        if stream.duration and self._counts is not None:
            stream = replace(stream, duration=max(stream.duration - self._counts.seconds, _REDIAL_S))
        offer = Offer(
            self.code,
            stream,
            permutor_digest(self.code),
            payload.name,
            interval_s=self.interval_s,
            reports_packets=payload.is_packets,
            file=named_file(self.input),
            preset=self.preset,
        )
        require_version_for(offer, pair.feedback.version, pair.feedback.peer)
        await pair.feedback.send(offer)
        accept = in_todays_terms(await pair.feedback.receive(Accept), pair.feedback.version)
        if self.input is not None and not accept.keeps_payload:
            log.warning("payload_not_kept", reason="the receiver has no --output: it verifies the data and drops it")
        agreed = replace(self.stream, redundancy=accept.config.stream.redundancy or REPETITION)
        plan = plan_run(replace(accept.config, code=self.code, stream=agreed), payload, accepted=accept.choices)
        packets = _Packets(pair, self.input, accept) if isinstance(self.input, PacketEnd) else None
        situation = Situation(TRANSMITTER, (pair.peer_as(CHANNEL if accept.via_relay else RECEIVER),), offer.file)
        status = ReportedStatus(plan, None if packets is None else packets.ledger, self._counts, situation)
        try:
            async with self.watch(status):
                await _Session(pair, plan, self.input, status, packets).run()
        finally:
            self._counts = status.tally()
            self._last_status = status


class _Packets:
    """This exchanges packet counts and replies with the receiver, for one session."""

    def __init__(self, pair: ConnectionPair, end: PacketEnd, accept: Accept) -> None:
        self._connection = pair.feedback
        self._end = end
        self._receiver_wants_reports = accept.wants_packet_reports
        self.ledger = end.queue.ledger
        self._has_final_report = False
        self._has_ended = False

    def hand_out(self, reply: Reply) -> None:
        now = trio.current_time()
        offered_at = now if reply.offered_at is None else reply.offered_at - self._connection.clock.offset_s
        self._end.hand_out(self.ledger, reply.packet, min(offered_at, now), now)

    def merge_report(self, report: Report) -> None:
        self._has_final_report = report.final
        if report.packets is not None:
            self.ledger.set_peer_counts(report.packets)
            return
        # A receiver before 0.4.0 reports the whole, as far as the headers have told it of this end.
        whole = report.tally.packets
        lost_there = max(whole.lost - self.ledger.entering.expired, 0)
        if report.final:  # it has counted as lost all that was under way, which is ours to settle
            lost_there = self.ledger.whole().forward.lost - self.ledger.entering.lost
        self.ledger.set_peer_counts(BothWays(replace(whole, offered=0, dropped=0, queued=0, lost=lost_there)))

    @contextlib.asynccontextmanager
    async def reporting(self, accept_report: Callable[[Report], None]) -> AsyncIterator[None]:
        is_connected = True
        try:
            async with open_nursery() as nursery:
                nursery.start_soon(warn_if_replies_dominate, self.ledger.whole)
                if self._receiver_wants_reports:
                    nursery.start_soon(self._keep_reporting)
                yield
        except PeerError as error:
            is_connected = False
            if isinstance(error, PeerInterruptedError) and not self._has_ended:  # the other connection said so first
                await self._read_until_last_report(accept_report)
            raise
        finally:
            if not self._has_ended:
                self._end.end_session(expects_another=not is_connected)
                if is_connected and self._receiver_wants_reports and not self._has_final_report:
                    await self._exchange_final_reports(accept_report)
            self.ledger.close(trio.current_time())

    async def _read_until_last_report(self, accept_report: Callable[[Report], None]) -> None:
        with trio.move_on_after(LAST_REPORT_S, shield=True), contextlib.suppress(PeerError):
            while not self._has_ended:
                message: object = await self._connection.receive(Grant, RepairRequest, RestartRequest, Report, Reply)
                if isinstance(message, Reply):
                    self.hand_out(message)
                elif isinstance(message, Report):
                    accept_report(message)
                    if message.is_last:
                        await self.answer_last_report()

    async def answer_last_report(self) -> None:
        """End our side of a session that the receiver is leaving, and tell it which of its replies have come."""
        if not self._has_ended:
            self._has_ended = True
            self._end.end_session(expects_another=True)
            await self._connection.send(PacketReport(self.ledger.own(), final=True))

    async def _keep_reporting(self) -> None:
        while True:
            await self._connection.send(PacketReport(self.ledger.own()))
            await trio.sleep(_PACKET_REPORT_S)

    async def _exchange_final_reports(self, accept_report: Callable[[Report], None]) -> None:
        """Send our final counts and wait for the receiver's, so that both ends agree and no packet has two fates."""
        with trio.move_on_after(LAST_REPORT_S, shield=True), contextlib.suppress(PeerError):
            await self._connection.send(PacketReport(self.ledger.own(), final=True))
            while not self._has_final_report:
                message: object = await self._connection.receive(Grant, RepairRequest, RestartRequest, Report, Reply)
                if isinstance(message, Report):
                    accept_report(message)


class _Session:
    """A session joins a transmitter to one receiver."""

    def __init__(
        self, pair: ConnectionPair, plan: RunPlan, input: Input, status: ReportedStatus, packets: _Packets | None
    ) -> None:
        self._pair = pair
        self._plan = plan
        self._stopwatch = Stopwatch()
        self._source = new_source(plan, input, self._stopwatch)
        self._status = status
        self._packets = packets

    async def run(self) -> None:
        to_transmitter, feedback = trio.open_memory_channel[Feedback](FEEDBACK_IN_FLIGHT)
        if self._packets is None:
            agreeing_on_counts = ending_with_last_report(self._pair.feedback, self._status, self._accept_report)
        else:
            agreeing_on_counts = self._packets.reporting(self._accept_report)
        try:
            async with agreeing_on_counts, open_nursery() as nursery:
                nursery.start_soon(self._pair.blocks.watch)
                nursery.start_soon(run_transmitter, self._plan, self._source, self._stopwatch, feedback, self._send)
                await self._read_feedback(to_transmitter)
        finally:
            self._status.stop()

    async def _send(self, signal: Signal[Header]) -> None:
        config = self._plan.config
        await self._pair.blocks.send(Symbols.of(signal, block_symbols(config.code, config.stream)))

    async def _read_feedback(self, to_transmitter: trio.MemorySendChannel[Feedback]) -> None:
        """Pass the receiver's messages on, until its final report."""
        while True:
            message: Feedback | Report | Reply = await self._pair.feedback.receive(
                Grant, RepairRequest, RestartRequest, Report, Reply
            )
            if isinstance(message, Report):
                self._accept_report(message)
                if message.final:
                    return
                if message.is_last and self._packets is not None:
                    await self._packets.answer_last_report()
            elif not isinstance(message, Reply):
                await to_transmitter.send(message)
            elif self._packets is not None:
                self._packets.hand_out(message)

    def _accept_report(self, report: Report) -> None:
        if self._packets is not None:
            self._packets.merge_report(report)
        self._status.accept_report(report.tally, report.view, is_last=report.is_last or report.final)
        if report.final and self._plan.payload.is_real_data and not self._plan.payload.is_packets:
            self._status.mark_verified()
