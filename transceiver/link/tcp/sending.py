"""The transmitter's end."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import replace

import trio

from channel.medium import Signal

from ...base.log import log
from ...code.braided_code import Code
from ...code.permutors import permutor_digest
from ...measure.status import ReportedStatus, Status
from ...options.channel_options import block_symbols
from ...options.run_plan import RunPlan
from ...protocol.messages import Feedback, Grant, Header, RepairRequest, RestartRequest
from ...protocol.stream_config import StreamConfig
from ..nursery import open_nursery
from ..payloads.endpoints import Input, new_source, payload_of
from ..stopwatch import Stopwatch
from ..tasks import FEEDBACK_IN_FLIGHT, run_transmitter
from .dialer import Pair
from .packed_signals import Symbols
from .session_messages import Accept, Offer, Reply, Report
from .versions import require_version_for

Watcher = Callable[[Status], AbstractAsyncContextManager[object]]  # shows a run for as long as it is entered


async def transmit(
    pair: Pair,
    code: Code,
    stream: StreamConfig,
    input: Input,
    watch: Watcher,
    interval_s: float | None = None,
) -> None:
    """Returns once the receiver has reported that all is delivered, and verified if it is real data."""
    payload = payload_of(input)
    offer = Offer(code, stream, permutor_digest(code), payload.name, interval_s=interval_s)
    require_version_for(offer, pair.feedback.version, pair.feedback.peer)
    await pair.feedback.send(offer)
    accept = await pair.feedback.receive(Accept)
    if input is not None and not accept.keeps_payload:
        log.warning("payload_not_kept", reason="the receiver has no --output: it verifies the data and drops it")
    config = replace(accept.config, code=code, stream=stream)
    plan = RunPlan(
        config,
        payload,
        always_on=accept.always_on,
        on_air_clock_alone=accept.on_air_clock_alone,
        round_trip_s=accept.round_trip_s,
    )
    stopwatch = Stopwatch()
    source = new_source(plan, input, stopwatch)
    status = ReportedStatus(plan, source.packet_queue)
    length = block_symbols(code, stream)

    async def send(signal: Signal[Header]) -> None:
        await pair.blocks.send(Symbols.of(signal, length))

    to_transmitter, feedback = trio.open_memory_channel[Feedback](FEEDBACK_IN_FLIGHT)
    async with watch(status), open_nursery() as nursery:
        nursery.start_soon(pair.blocks.watch)
        nursery.start_soon(run_transmitter, plan, source, stopwatch, feedback, send)
        try:
            while True:
                message: Feedback | Report | Reply = await pair.feedback.receive(
                    Grant, RepairRequest, RestartRequest, Report, Reply
                )
                if isinstance(message, Reply):
                    await source.reply(message.packet)
                elif isinstance(message, Report):
                    status.adopt(message.tally, message.view)
                    if message.final:
                        return
                else:
                    await to_transmitter.send(message)
        finally:
            status.stop()
