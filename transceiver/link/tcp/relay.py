"""The channel as a process of its own: bits in from the transmitter, float32 samples out to the receiver."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import trio

from channel.medium import Reception, Signal

from ...base.errors import require
from ...base.log import log
from ...options.channel_options import channel_from_options
from ...options.definitions import parse_options
from ...protocol.messages import Grant, Header, Repair, Restart
from ..air import Air, new_pace
from ..nursery import open_nursery
from ..tasks import SIGNALS_IN_FLIGHT
from ..warm_up import warm_up_modulation
from .address import Address
from .connection import Connection
from .dialer import Pair, dial
from .handshake import Terms
from .messages import Accept, Offer, Report, Samples, Symbols, require_version_for
from .receiving import read_blocks


async def _forward(connection: Connection, reception: Reception[Header]) -> None:
    await connection.send(Samples.of(reception if connection.version > 1 else _one_noise_level_each(reception)))


def _one_noise_level_each(reception: Reception[Header]) -> Reception[Header]:
    """For version 1: each transmission's mean noise level, with the samples weighted so that their LLRs are right."""
    if not reception.changes:
        return reception
    precision = 1 / reception.sample_variances()
    mean = precision.mean(axis=1, keepdims=True)
    samples = (reception.samples * precision / mean).astype(np.float32)
    return replace(reception, samples=samples, variances=(1 / mean[:, 0]).tolist(), changes=())


@dataclass(frozen=True, kw_only=True)
class Relay:
    options: dict[str, Any]  # of the channel
    receiver: Address
    terms: Terms
    wait_s: float
    pace: float | str | None = None

    async def forward(self, upstream: Pair, offer: Offer) -> None:
        require(offer.channel is None, "there is a channel in this link already")
        channel = channel_from_options(offer.code, offer.stream, parse_options(self.options))
        air = Air(offer.code, offer.stream, channel, offer.payload, new_pace(self.pace, channel))
        to_channel, signals = trio.open_memory_channel[Signal[Header]](SIGNALS_IN_FLIGHT)
        async with dial(self.receiver, self.terms, self.wait_s) as downstream, open_nursery() as nursery:
            require_version_for(offer, downstream.feedback.version, downstream.feedback.peer)
            await trio.to_thread.run_sync(warm_up_modulation, offer.stream.modulation, abandon_on_cancel=True)
            round_trip_s = upstream.feedback.clock.round_trip_s
            await downstream.feedback.send(
                replace(offer, channel=channel, round_trip_s=round_trip_s, paced=bool(self.pace))
            )
            log.info("relaying", esn0_db=round(channel.esn0_db, 2))
            nursery.start_soon(upstream.feedback.watch)
            nursery.start_soon(downstream.blocks.watch)
            nursery.start_soon(read_blocks, upstream, Symbols, offer.code.block_size, to_channel)
            nursery.start_soon(air.run, signals, partial(_forward, downstream.blocks))
            while True:
                message = await downstream.feedback.receive(Accept, Grant, Repair, Restart, Report)
                if isinstance(message, Report) and message.final:
                    break
                await upstream.feedback.send(message)
        await upstream.feedback.send(message)
