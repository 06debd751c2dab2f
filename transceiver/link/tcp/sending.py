"""The transmitter's end."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import replace

import trio

from ...base.log import log
from ...code.config import Code
from ...code.permutors import permutor_digest
from ...measure.monitor import Monitor
from ...options.channel_options import block_symbols
from ...protocol.config import StreamConfig
from ...protocol.messages import Feedback, Grant, Repair, Restart
from ..nursery import open_nursery
from ..payloads.choice import Input, new_source, payload_of
from ..payloads.packets import PacketSource
from ..tasks import FEEDBACK_IN_FLIGHT, run_transmitter
from .dialer import Pair
from .messages import Accept, Offer, Reply, Report
from .signals import Symbols
from .versions import require_version_for

Watcher = Callable[[Monitor], AbstractAsyncContextManager[object]]  # shows a run for as long as it is entered


async def transmit(
    pair: Pair,
    code: Code,
    stream: StreamConfig,
    input: Input,
    watch: Watcher,
    interval_s: float | None = None,
) -> None:
    """Returns once the receiver has reported that all is delivered, and verified if it is real data."""
    offer = Offer(code, stream, permutor_digest(code), payload_of(input), interval_s=interval_s)
    require_version_for(offer, pair.feedback.version, pair.feedback.peer)
    await pair.feedback.send(offer)
    accept = await pair.feedback.receive(Accept)
    if input is not None and not accept.keeps_payload:
        log.warning("payload_not_kept", reason="the receiver has no --output: it verifies the data and drops it")
    monitor = Monitor(accept.config, offer.payload)
    monitor.round_trip_s = accept.round_trip_s
    source = new_source(replace(accept.config, code=code, stream=stream), input, always_on=accept.always_on)
    if isinstance(source, PacketSource):
        monitor.packet_queue = source.queue
    length = block_symbols(code, stream)

    to_transmitter, feedback = trio.open_memory_channel[Feedback](FEEDBACK_IN_FLIGHT)
    async with watch(monitor), open_nursery() as nursery:
        nursery.start_soon(pair.blocks.watch)
        nursery.start_soon(
            run_transmitter,
            code,
            source,
            feedback,
            lambda signal: pair.blocks.send(Symbols.of(signal, length)),
        )
        try:
            while True:
                message: Feedback | Report | Reply = await pair.feedback.receive(Grant, Repair, Restart, Report, Reply)
                if isinstance(message, Reply):
                    await source.reply(message.packet)
                elif isinstance(message, Report):
                    monitor.adopt(message.tally, message.view)
                    if message.final:
                        return
                else:
                    await to_transmitter.send(message)
        finally:
            monitor.phase = "done"
