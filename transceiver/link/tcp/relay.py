"""The channel as a process of its own: bits in from the transmitter, float32 samples out to the receiver."""

from dataclasses import dataclass, replace
from typing import Any

import trio

from channel.medium import Medium, Signal
from channel.task import Pace, run_channel

from ...errors import require
from ...log import log
from ...options.link_config import channel_from_options
from ...protocol.messages import Grant, Header, Repair, Restart
from ..nursery import open_nursery
from ..tasks import SIGNALS_IN_FLIGHT
from .address import Address
from .dialer import Pair, dial
from .handshake import Terms
from .messages import Accept, Offer, Report, Samples, Symbols
from .receiving import read_blocks


@dataclass(frozen=True, kw_only=True)
class Relay:
    options: dict[str, Any]  # of the channel
    receiver: Address
    terms: Terms
    wait_s: float

    async def forward(self, upstream: Pair, offer: Offer) -> None:
        require(offer.channel is None, "there is a channel in this link already")
        channel = channel_from_options(offer.stream, self.options)
        medium = Medium(channel, offer.stream.seed)
        to_channel, signals = trio.open_memory_channel[Signal[Header]](SIGNALS_IN_FLIGHT)
        async with dial(self.receiver, self.terms, self.wait_s) as downstream, open_nursery() as nursery:
            round_trip_s = upstream.feedback.clock.round_trip_s
            await downstream.feedback.send(replace(offer, channel=channel, round_trip_s=round_trip_s))
            log.info("relaying", esn0_db=round(channel.esn0_db, 2))
            nursery.start_soon(upstream.feedback.watch)
            nursery.start_soon(downstream.blocks.watch)
            nursery.start_soon(read_blocks, upstream, Symbols, offer.code.block_size, to_channel)
            nursery.start_soon(run_channel, medium, signals, lambda r: downstream.blocks.send(Samples.of(r)), Pace())
            while True:
                message = await downstream.feedback.receive(Accept, Grant, Repair, Restart, Report)
                if isinstance(message, Report) and message.final:
                    break
                await upstream.feedback.send(message)
        await upstream.feedback.send(message)
