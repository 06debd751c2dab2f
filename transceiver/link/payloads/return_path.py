"""Replies go back with no code and no noise, at the return rate, and after the return flight."""

from collections.abc import Awaitable, Callable

import trio

from ...base.log import log
from ...measure.packet_counts import BothWays
from ...options.definitions import MAX_REPLIES
from ...protocol.packet_fates import DROPPED, LOST
from ..nursery import open_nursery
from .packet_end import PacketEnd
from .packet_queue import Waiting

Replier = Callable[[Waiting], Awaitable[None]]  # takes a reply to the transmitter's end

_CATCH_UP_S = 0.01  # a timer may be so late, and the rate is made up for
_HEAVY_REPLY_BYTES = 100_000  # fewer than these prove nothing
_HEAVY_REPLY_RATIO = 2  # an echo is as large as its question


async def carry_replies(end: PacketEnd, flight_s: Callable[[], float], deliver: Replier) -> None:
    """Carry replies from the receiver's port to `deliver`, until cancelled."""
    queue = end.queue
    stopwatch = end.stopwatch
    rate = end.settings.return_rate
    queue.bytes_per_s = rate / 8 if rate else 0.0
    flying, arriving = trio.open_memory_channel[tuple[float, Waiting]](MAX_REPLIES)
    in_hand: list[Waiting] = []  # that have left the queue, and are in neither channel

    async def send() -> None:
        free_at = stopwatch.now()
        while True:
            reply = await queue.next()
            in_hand.append(reply)
            sent_at = stopwatch.now()
            if rate:
                free_at = max(free_at, reply.offered_at, sent_at - _CATCH_UP_S) + 8 * len(reply.packet) / rate
                sent_at = free_at
                await stopwatch.sleep_until(free_at)
            in_hand.remove(reply)
            try:
                flying.send_nowait((sent_at + flight_s(), reply))
            except trio.WouldBlock:
                queue.settle(reply, DROPPED, stopwatch.now())

    try:
        async with open_nursery() as nursery:
            nursery.start_soon(send)
            async for arrives, reply in arriving:
                in_hand.append(reply)
                await stopwatch.sleep_until(arrives)
                await deliver(reply)
                in_hand.remove(reply)
    finally:
        for _ in range(arriving.statistics().current_buffer_used):
            in_hand.append(arriving.receive_nowait()[1])
        for reply in in_hand:
            queue.settle(reply, LOST, stopwatch.now())


async def warn_if_replies_dominate(whole: Callable[[], BothWays]) -> None:
    """Warn once if most of the traffic is replies, which pass the decoder by."""
    while True:
        await trio.sleep(0.5)
        counts = whole()
        coded = counts.forward.delivered_bytes
        replied = counts.replies.delivered_bytes
        if replied > max(_HEAVY_REPLY_BYTES, _HEAVY_REPLY_RATIO * coded):
            reason = (
                f"the replies outweigh the rest ({replied:,} bytes to {coded:,}), and they meet no code and no noise: "
                "send the bulk from the --input end"
            )
            log.warning("replies_outweigh", reason=reason)
            return
