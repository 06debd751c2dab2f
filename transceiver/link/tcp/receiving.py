"""This module runs the receiver's side of a session. The channel runs here too, unless there is a relay."""

import contextlib
from collections import deque
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import asdict, dataclass, replace
from typing import Any

import trio

from ...base.errors import PeerError, UsageError, require
from ...base.log import log
from ...code.choices import REPETITION
from ...files.writing import Output
from ...measure.situation import CHANNEL, RECEIVER, TRANSMITTER, Situation
from ...measure.tally import Tally
from ...options.channel_options import CHANNEL_OPTIONS
from ...options.definitions import CODE, OPTIONS, SINCE_0_5
from ...options.link_config import LinkConfig, for_real_data
from ...options.presets import PRESETS
from ...options.run_plan import Network, RunPlan, plan_run
from ...protocol.packet_fates import DELIVERED, REPLY, PacketFate
from ...protocol.payloads import PAYLOADS, Payload
from ...protocol.stream_config import AUTO
from ..controls import Controls
from ..emulated_channel import EmulatedChannel
from ..nursery import open_nursery
from ..payloads.destination import Destination
from ..payloads.endpoints import new_sink, require_fit_output, require_output_for
from ..payloads.packet_end import PacketEnd
from ..payloads.packet_queue import Waiting
from ..payloads.packets import PacketSink
from ..receiving_end import ReceivingEnd
from ..tasks import ReceiverStreams, run_receiver
from ..warm_up import warm_up
from .channel_tasks import be_the_channel, read_blocks, send_feedback
from .connection import PeerInterruptedError
from .dialer import ConnectionPair
from .last_report import LAST_REPORT_S, send_last_report
from .packed_signals import Samples
from .round_trip import advised_delay, with_automatic_delay
from .session_messages import Accept, Offer, PacketReport, Reply, Report

# It shows, logs and steers a run for as long as it is entered. With a relay, the channel is not here.
SessionObserver = Callable[[ReceivingEnd, EmulatedChannel | None], AbstractAsyncContextManager[object]]

_REPORT_INTERVAL_S = 0.1
_SECONDS_BEFORE_ADVICE = 1


@dataclass(frozen=True, kw_only=True)
class ReceiverServer:
    """This holds a receiver's settings, and serves each session with them."""

    options: dict[str, Any]  # of the channel, the decoder and recovery
    observe: SessionObserver
    output: Destination | None = None
    packet_end: PacketEnd
    lockstep: bool = False
    pace: float | str | None = None
    has_own_preset: bool = False

    async def serve_session(self, pair: ConnectionPair, offer: Offer) -> None:
        plan = self._plan_for(pair, offer, self._config_for(self._with_agreed_redundancy(pair, offer)))
        round_trip_s = plan.round_trip_s or 0.0
        log.info("transmitter_joined", payload=offer.payload, round_trip_ms=round(1000 * round_trip_s, 3))
        with contextlib.ExitStack() as stack:
            output = await self._open_output(stack, plan.payload)
            require_fit_output(plan, output)
            plan = await self._prepare(pair, offer, plan)
            sink = new_sink(plan, output, trusts_headers=not offer.reports_packets)
            peer = pair.peer_as(TRANSMITTER if offer.channel is None else CHANNEL)
            end = ReceivingEnd(plan, Controls(plan), sink, Situation(RECEIVER, (peer,), offer.file))
            channel = EmulatedChannel(plan, end.controls) if offer.channel is None else None
            session = _Session(pair, offer, end, channel, sink if isinstance(sink, PacketSink) else None)
            accept = Accept(
                config=plan.config,
                keeps_payload=self.output is not None or self.packet_end.port is not None,
                round_trip_s=round_trip_s,
                always_on=plan.always_on,
                on_air_clock_alone=plan.on_air_clock_alone,
                wants_packet_reports=offer.reports_packets,
            )
            await pair.feedback.send(accept)
            try:
                async with self.observe(end, channel):
                    await session.run()
            except PeerInterruptedError:
                # Ctrl-C at the transmitter is how packets, or an endless test stream, end.
                if plan.has_end and not plan.payload.is_packets:
                    raise
            if self.output is not None and isinstance(output, Output):
                self.output.note_verified(output)
        await session.report(end.status.tally(), final=True)

    def _plan_for(self, pair: ConnectionPair, offer: Offer, config: LinkConfig) -> RunPlan:
        network = Network(
            round_trip_s=pair.feedback.clock.round_trip_s + offer.round_trip_s,
            can_be_always_on=pair.feedback.version >= 3,
            has_relay=offer.channel is not None,
            is_relay_paced=offer.paced,
            is_relay_in_real_time=offer.real_time,
        )
        return plan_run(config, PAYLOADS[offer.payload], pace=self.pace, lockstep=self.lockstep, network=network)

    def _with_agreed_redundancy(self, pair: ConnectionPair, offer: Offer) -> Offer:
        """Return the offer with the redundancy that either end has asked for. An older peer knows only repetition."""
        theirs = offer.stream.redundancy if pair.feedback.version >= SINCE_0_5.wire_version else REPETITION
        ours = self.options.get("redundancy")
        require(
            None in (ours, theirs) or ours == theirs,
            f"rx has --redundancy {ours}, and the transmitter sends {theirs}: it was told to, or is older than 0.5.0",
        )
        return replace(offer, stream=replace(offer.stream, redundancy=theirs or ours))

    def _config_for(self, offer: Offer) -> LinkConfig:
        """Return the link. What our own options leave open comes from the transmitter's preset, if they agree."""
        preset = {} if self.has_own_preset else PRESETS.get(offer.preset or "", {})
        taken = {name: value for name, value in preset.items() if OPTIONS[name].group != CODE}
        taken = {name: value for name, value in taken.items() if name not in self.options}
        if taken:
            try:
                config = self._config_from(offer, taken | self.options)
            except UsageError as error:
                reason = f"the decoder of the transmitter's preset {offer.preset} does not suit our options: {error}"
                log.warning("preset_not_taken", reason=reason)
            else:
                log.info("preset_taken", preset=offer.preset, **taken)
                return config
        return self._config_from(offer, self.options)

    def _config_from(self, offer: Offer, receivers_options: dict[str, Any]) -> LinkConfig:
        options = {**receivers_options, **vars(offer.code), **asdict(offer.stream)}
        if PAYLOADS[offer.payload].is_real_data:
            options = for_real_data(options)
        if offer.channel is None:
            return LinkConfig.from_options(**options)
        require(
            not (options.keys() & set(CHANNEL_OPTIONS) or self.pace),
            "the relay is the channel: give rx no channel options and no --pace",
        )
        if offer.emulated_round_trip is not None:
            require("round_trip" not in options, "the relay has a --round-trip already")
            options["round_trip"] = offer.emulated_round_trip
        return LinkConfig.from_options(offer.channel, **options)

    async def _open_output(self, stack: contextlib.ExitStack, payload: Payload) -> Output | PacketEnd | None:
        port = self.packet_end.port
        if payload.is_real_data and (port is not None or self.output is not None):
            require_output_for(payload, None if port is None else port.payload)
        if payload.is_packets:
            return self.packet_end
        if self.output is None or not payload.is_real_data:
            return None
        return stack.enter_context(await trio.to_thread.run_sync(self.output.open, abandon_on_cancel=True))

    async def _prepare(self, pair: ConnectionPair, offer: Offer, plan: RunPlan) -> RunPlan:
        """Compile, and settle `--feedback-delay auto`. Both take time, so the transmitter is watched meanwhile."""
        async with open_nursery() as nursery:
            nursery.start_soon(pair.feedback.watch)
            await trio.to_thread.run_sync(warm_up, plan.config, abandon_on_cancel=True)
            if self.options.get("feedback_delay") == AUTO:
                plan = self._plan_for(pair, offer, await trio.to_thread.run_sync(with_automatic_delay, plan))
        return plan


class _Session:
    """A session joins a receiving end to one transmitter. It owns the reports that have yet to be sent."""

    def __init__(
        self,
        pair: ConnectionPair,
        offer: Offer,
        end: ReceivingEnd,
        channel: EmulatedChannel | None,
        packets: PacketSink | None,
    ) -> None:
        self._pair = pair
        self._offer = offer
        self._plan = end.status.plan
        self._end = end
        self._packets = packets
        self._channel = channel
        # In the order that they were taken, or the transmitter's clock would go back.
        self._reports: deque[Tally] = deque()

    async def run(self) -> None:
        try:
            await self._run()
        except BaseException as error:  # cancellation may come inside a group
            last = replace(self._report_of(self._end.status.tally(), final=False), is_last=True)
            await send_last_report(self._pair.feedback, last)
            if not isinstance(error, PeerError):
                await self._wait_for_last_packet_report()
            raise
        finally:
            if self._packets is not None:
                self._packets.ledger.close(trio.current_time())

    async def _wait_for_last_packet_report(self) -> None:
        """Learn which of our replies have come, so that none of those is given a second fate here."""
        can_answer = self._offer.reports_packets and self._pair.feedback.version >= SINCE_0_5.wire_version
        if self._packets is not None and can_answer:
            with trio.move_on_after(LAST_REPORT_S, shield=True) as waiting, contextlib.suppress(PeerError):
                await self._read_packet_reports(waiting)

    async def _run(self) -> None:
        pair = self._pair
        block_size = self._plan.config.code.block_size
        if self._offer.interval_s is not None and self._plan.config.channel.symbol_rate is not None:
            self._end.status.report_every(self._offer.interval_s, self._reports.append)
        with ReceiverStreams() as streams:
            try:
                async with open_nursery() as nursery:
                    nursery.start_soon(self._read_packet_reports, nursery.cancel_scope)
                    nursery.start_soon(self._keep_reporting, streams)
                    if self._channel is None:
                        nursery.start_soon(send_feedback, pair, streams.feedback)
                        nursery.start_soon(read_blocks, pair, Samples, block_size, streams.send_reception)
                    else:
                        nursery.start_soon(
                            be_the_channel, pair, self._channel, block_size, streams.feedback, streams.send_reception
                        )
                    await run_receiver(self._end, streams, self._reply, self._reports)
            finally:
                if self._packets is not None:
                    self._packets.end.end_session()
            await self._send_reports()
            self._advise(streams)

    async def report(self, tally: Tally, *, final: bool) -> None:
        await self._pair.feedback.send(self._report_of(tally, final=final))

    def _report_of(self, tally: Tally, *, final: bool) -> Report:
        packets = None if self._packets is None else self._packets.ledger.own()
        return Report(tally, self._end.status.view(), final, packets)

    async def _read_packet_reports(self, session: trio.CancelScope) -> None:
        """Read the transmitter's counts of packets. On any other link, only heartbeats come this way."""
        if self._packets is None:
            await self._pair.feedback.watch()
            return
        while not session.cancel_called:
            report = await self._pair.feedback.receive(PacketReport)
            self._packets.ledger.set_peer_counts(report.packets)
            if report.final:
                session.cancel()

    async def _reply(self, waiting: Waiting) -> None:
        assert self._packets is not None
        ledger = self._packets.ledger
        size = len(waiting.packet)
        await self._pair.feedback.send(Reply(waiting.packet, waiting.offered_at))
        if self._offer.reports_packets:
            ledger.depart(size, waiting.offered_at)
        else:  # it will not say what became of it
            ledger.settle(PacketFate(REPLY, DELIVERED, size, waiting.offered_at, trio.current_time()))

    async def _keep_reporting(self, streams: ReceiverStreams) -> None:
        while True:
            await trio.sleep(_REPORT_INTERVAL_S)
            tally = self._end.status.tally()
            self._reports.append(tally)
            if tally.seconds > _SECONDS_BEFORE_ADVICE:
                self._advise(streams)
            await self._send_reports()

    async def _send_reports(self) -> None:
        while self._reports:
            await self.report(self._reports[0], final=False)
            self._reports.popleft()  # not before: the send may be cancelled

    def _advise(self, streams: ReceiverStreams) -> None:
        status = self._end.status
        if status.advised_delay is None:
            self._end.advise_delay(advised_delay(self._plan, status.tally(), streams.waited_s))
