"""A relay is the channel as a process of its own.

It takes bits from the transmitter, and sends float32 samples to the receiver.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import trio

from channel.medium import Reception

from ...base.errors import require
from ...base.log import log
from ...options.channel_options import channel_from_options
from ...options.definitions import parse_options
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
from .packed_signals import Samples
from .session_messages import Accept, Offer, PacketReport, Reply, Report
from .versions import in_todays_terms, one_noise_level_each, require_version_for


async def _forward(connection: Connection, reception: Reception[Header]) -> None:
    await connection.send(Samples.of(reception if connection.version > 1 else one_noise_level_each(reception)))


async def _carry_feedback(
    receiver: ConnectionPair, transmitter: ConnectionPair, requests: trio.MemorySendChannel[Feedback]
) -> Report:
    """Pass on all that the receiver sends, and return its final report.

    Requests go by way of the channel, and the rest straight on.
    """
    while True:
        message: Feedback | Report | Reply = await receiver.feedback.receive(
            Grant, RepairRequest, RestartRequest, Report, Reply
        )
        if isinstance(message, Report) and message.final:
            return message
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
        offer = replace(
            offer,
            channel=channel,
            round_trip_s=upstream.feedback.clock.round_trip_s,
            paced=bool(pace),
            real_time=pace == REALTIME and upstream.feedback.version >= 3,
            emulated_round_trip=str(options["round_trip"]) if "round_trip" in options else None,
        )
        async with dial(self.receiver, self.settings, self.wait_s) as downstream, open_nursery() as nursery:
            require_version_for(offer, downstream.feedback.version, downstream.feedback.peer)
            await trio.to_thread.run_sync(warm_up_modulation, offer.stream.modulation, abandon_on_cancel=True)
            await downstream.feedback.send(offer)
            log.info("relaying", esn0_db=round(channel.esn0_db, 2))
            nursery.start_soon(_carry_packet_reports, upstream, downstream)
            nursery.start_soon(downstream.blocks.watch)
            accept = in_todays_terms(await downstream.feedback.receive(Accept), downstream.feedback.version)
            plan = plan_run(replace(accept.config, channel=channel), payload, pace=pace, accepted=accept.choices)
            await upstream.feedback.send(accept)
            requests, feedback = trio.open_memory_channel[Feedback](FEEDBACK_IN_FLIGHT)
            pass_on = partial(_forward, downstream.blocks)
            nursery.start_soon(
                be_the_channel, upstream, EmulatedChannel(plan), offer.code.block_size, feedback, pass_on
            )
            final = await _carry_feedback(downstream, upstream, requests)
        await upstream.feedback.send(final)  # only now, as the transmitter then closes
