"""A relay is the channel as a process of its own.

It takes bits from the transmitter, and sends float32 samples to the receiver.
"""

import contextlib
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import trio

from channel.medium import Reception

from ...base.errors import require
from ...base.log import log
from ...code.choices import REPETITION
from ...measure.situation import CHANNEL, RECEIVER, TRANSMITTER, Situation
from ...measure.status import ReportedStatus, Status
from ...options.channel_options import channel_from_options
from ...options.definitions import SINCE_0_5, parse_options
from ...options.parsers import REALTIME
from ...options.run_plan import pace_for, plan_run
from ...protocol.messages import Feedback, Grant, Header, RepairRequest, RestartRequest
from ...protocol.payloads import PAYLOADS
from ..emulated_channel import EmulatedChannel
from ..nursery import open_nursery
from ..tasks import FEEDBACK_IN_FLIGHT
from ..warm_up import warm_up_modulation
from .address import Address
from .channel_tasks import be_the_channel
from .connection import Connection, PeerInterruptedError
from .dialer import ConnectionPair, dial
from .handshake import ConnectionSettings
from .last_report import ending_with_last_report, send_last_report
from .packed_signals import Samples
from .session_messages import Accept, Offer, PacketReport, Reply, Report
from .versions import in_todays_terms, one_noise_level_each, require_version_for

# It shows and steers a session for as long as it is entered.
RelayObserver = Callable[[Status, EmulatedChannel], AbstractAsyncContextManager[object]]


async def _forward(connection: Connection, reception: Reception[Header]) -> None:
    await connection.send(Samples.of(reception if connection.version > 1 else one_noise_level_each(reception)))


async def _carry_feedback(
    receiver: ConnectionPair,
    transmitter: ConnectionPair,
    requests: trio.MemorySendChannel[Feedback],
    status: ReportedStatus,
) -> Report:
    """Pass on all that the receiver sends, and return its final report.

    Requests go by way of the channel, and the rest straight on.
    """
    while True:
        message: Feedback | Report | Reply = await receiver.feedback.receive(
            Grant, RepairRequest, RestartRequest, Report, Reply
        )
        if isinstance(message, Report):
            status.accept_report(message.tally, message.view, is_last=message.is_last or message.final)
            if message.final:
                return message
            if message.is_last:  # the receiver's goodbye may cancel us at any moment now
                await send_last_report(transmitter.feedback, message)
                continue
        if isinstance(message, Reply) and message.offered_at is not None:
            message = message._replace(offered_at=message.offered_at - receiver.feedback.clock.offset_s)
        if isinstance(message, Report | Reply):
            await transmitter.feedback.send(message)
        else:
            await requests.send(message)


async def _carry_packet_reports(transmitter: ConnectionPair, receiver: ConnectionPair) -> None:
    while True:
        await receiver.feedback.send(await transmitter.feedback.receive(PacketReport))


@dataclass(frozen=True, kw_only=True)
class Relay:
    """This holds a relay's settings, and serves each session with them."""

    options: dict[str, Any]  # of the channel, and a round trip
    receiver: Address
    settings: ConnectionSettings
    wait_s: float
    pace: float | str | None = None
    observe: RelayObserver = lambda status, channel: contextlib.nullcontext()

    async def forward(self, upstream: ConnectionPair, offer: Offer) -> None:
        try:
            await self._relay(upstream, offer)
        except PeerInterruptedError:
            if not PAYLOADS[offer.payload].is_packets:  # Ctrl-C is how a packet link ends
                raise

    async def _relay(self, upstream: ConnectionPair, offer: Offer) -> None:
        require(offer.channel is None, "there is a channel in this link already")
        options = parse_options(self.options)
        channel = channel_from_options(offer.code, offer.stream, options)
        payload = PAYLOADS[offer.payload]
        pace = pace_for(payload, self.pace, channel.symbol_rate)
        knows_pairs = upstream.feedback.version >= SINCE_0_5.wire_version
        offer = replace(
            offer,
            stream=offer.stream if knows_pairs else replace(offer.stream, redundancy=REPETITION),
            channel=channel,
            round_trip_s=upstream.feedback.clock.round_trip_s,
            paced=bool(pace),
            real_time=pace == REALTIME and upstream.feedback.version >= 3,
            emulated_round_trip=str(options["round_trip"]) if "round_trip" in options else None,
        )
        async with dial(self.receiver, self.settings, self.wait_s) as downstream:
            require_version_for(offer, downstream.feedback.version, downstream.feedback.peer)
            await trio.to_thread.run_sync(warm_up_modulation, offer.stream.modulation, abandon_on_cancel=True)
            await downstream.feedback.send(offer)
            log.info("relaying", esn0_db=round(channel.esn0_db, 2))
            async with open_nursery() as nursery:  # the receiver may have to compile, and the transmitter to wait
                nursery.start_soon(upstream.feedback.watch)
                accept = in_todays_terms(await downstream.feedback.receive(Accept), downstream.feedback.version)
            plan = plan_run(replace(accept.config, channel=channel), payload, pace=pace, accepted=accept.choices)
            await upstream.feedback.send(replace(accept, via_relay=True))
            peers = (upstream.peer_as(TRANSMITTER), downstream.peer_as(RECEIVER))
            status = ReportedStatus(plan, situation=Situation(CHANNEL, peers, offer.file))
            emulated = EmulatedChannel(plan)
            async with self.observe(status, emulated):
                final = await _run_session(upstream, downstream, emulated, status)
        await upstream.feedback.send(final)  # only now, as the transmitter then closes


async def _run_session(
    transmitter: ConnectionPair, receiver: ConnectionPair, channel: EmulatedChannel, status: ReportedStatus
) -> Report:
    """Carry all four directions of a session, and return the receiver's final report."""
    requests, feedback = trio.open_memory_channel[Feedback](FEEDBACK_IN_FLIGHT)
    block_size = status.config.code.block_size
    last_reports: list[Report] = []
    try:
        async with ending_with_last_report(receiver.feedback, status, last_reports.append), open_nursery() as nursery:
            nursery.start_soon(_carry_packet_reports, transmitter, receiver)
            nursery.start_soon(receiver.blocks.watch)
            pass_on = partial(_forward, receiver.blocks)
            nursery.start_soon(be_the_channel, transmitter, channel, block_size, feedback, pass_on)
            final = await _carry_feedback(receiver, transmitter, requests, status)
    finally:
        status.stop()
        for report in last_reports:
            await send_last_report(transmitter.feedback, report)
    return final
