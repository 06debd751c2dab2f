"""These tasks join a socket to the streams of a link, in a receiver or in a relay."""

from collections.abc import Awaitable, Callable
from typing import Any

import trio

from channel.medium import Reception, Signal

from ...protocol.messages import Feedback, Header
from ..emulated_channel import EmulatedChannel
from ..nursery import open_nursery
from ..tasks import run_channel
from .dialer import ConnectionPair
from .packed_signals import Samples, Symbols


async def read_blocks(
    pair: ConnectionPair,
    kind: type[Symbols] | type[Samples],
    block_size: int,
    pass_on: Callable[[Any], Awaitable[None]],
) -> None:
    while True:
        packed: Symbols | Samples = await pair.blocks.receive(kind)
        await pass_on(packed.unpack(block_size, pair.feedback.clock.offset_s))


async def send_feedback(pair: ConnectionPair, feedback: trio.abc.ReceiveChannel[Feedback]) -> None:
    async for message in feedback:
        await pair.feedback.send(message)


async def be_the_channel(
    transmitter: ConnectionPair,
    channel: EmulatedChannel,
    block_size: int,
    feedback: trio.MemoryReceiveChannel[Feedback],
    pass_on: Callable[[Reception[Header]], Awaitable[None]],
) -> None:
    """Run the channel's task on the signals from a transmitter, and send it the feedback, until cancelled."""
    to_channel, signals = trio.open_memory_channel[Signal[Header]](channel.capacity)
    async with open_nursery() as nursery:
        carried = channel.carry_feedback(nursery, feedback, transmitter.feedback.clock.round_trip_s / 2)
        nursery.start_soon(send_feedback, transmitter, carried)
        nursery.start_soon(read_blocks, transmitter, Symbols, block_size, to_channel.send)
        await run_channel(channel, signals, pass_on)
