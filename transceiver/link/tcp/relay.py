"""The channel as a process of its own: bits in from the transmitter, float32 samples out to the receiver."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import trio

from channel.medium import Reception

from ...base.errors import require
from ...base.log import log
from ...options.channel_options import channel_from_options
from ...options.definitions import parse_options
from ...protocol.messages import Feedback, Grant, Header, Repair, Restart
from ..air import Air
from ..nursery import open_nursery
from ..pace import pace_for
from ..tasks import FEEDBACK_IN_FLIGHT
from ..warm_up import warm_up_modulation
from .address import Address
from .connection import Connection
from .dialer import Pair, dial
from .handshake import Terms
from .messages import Accept, Offer, Reply, Report
from .receiving import be_the_channel
from .signals import Samples
from .versions import one_noise_level_each, require_version_for


async def _forward(connection: Connection, reception: Reception[Header]) -> None:
    await connection.send(Samples.of(reception if connection.version > 1 else one_noise_level_each(reception)))


@dataclass(frozen=True, kw_only=True)
class Relay:
    options: dict[str, Any]  # of the channel, and a round trip
    receiver: Address
    terms: Terms
    wait_s: float
    pace: float | str | None = None

    async def forward(self, upstream: Pair, offer: Offer) -> None:
        require(offer.channel is None, "there is a channel in this link already")
        options, round_trip_s = parse_options(self.options), upstream.feedback.clock.round_trip_s
        channel = channel_from_options(offer.code, offer.stream, options)
        pace = pace_for(offer.payload, self.pace, channel.symbol_rate)
        offer = replace(
            offer, channel=channel, round_trip_s=round_trip_s, paced=pace.is_limited,
            real_time=pace.is_real_time and upstream.feedback.version >= 3,
            emulated_round_trip=str(options["round_trip"]) if "round_trip" in options else None,
        )  # fmt: skip
        async with dial(self.receiver, self.terms, self.wait_s) as downstream, open_nursery() as nursery:
            require_version_for(offer, downstream.feedback.version, downstream.feedback.peer)
            await trio.to_thread.run_sync(warm_up_modulation, offer.stream.modulation, abandon_on_cancel=True)
            await downstream.feedback.send(offer)
            log.info("relaying", esn0_db=round(channel.esn0_db, 2))
            nursery.start_soon(upstream.feedback.watch)
            nursery.start_soon(downstream.blocks.watch)
            accept = await downstream.feedback.receive(Accept)
            air = Air(replace(accept.config, channel=channel), offer.payload, pace, accept.always_on)
            await upstream.feedback.send(accept)
            requests, feedback = trio.open_memory_channel[Feedback](FEEDBACK_IN_FLIGHT)
            be_the_channel(nursery, upstream, air, offer, feedback, partial(_forward, downstream.blocks))
            while True:
                message: Feedback | Report | Reply = await downstream.feedback.receive(
                    Grant, Repair, Restart, Report, Reply
                )
                if not isinstance(message, Report | Reply):
                    await requests.send(message)
                elif isinstance(message, Report) and message.final:
                    break
                else:
                    await upstream.feedback.send(message)
        await upstream.feedback.send(message)
