"""The receiver's end, with the channel in the same process unless a relay has been it."""

import contextlib
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import trio

from channel.medium import Reception, Signal

from ...base.errors import require
from ...base.log import log
from ...measure.air_intervals import AirInterval
from ...measure.monitor import Monitor
from ...measure.tally import Tally
from ...options.channel_options import CHANNEL_OPTIONS
from ...options.link_config import LinkConfig, for_real_data
from ...protocol.messages import Feedback, Header
from ..air import Air, new_pace
from ..loop import new_receiver
from ..nursery import open_nursery
from ..pace import Pace
from ..payloads.destination import Destination
from ..payloads.sink import new_sink
from ..payloads.source import TEST
from ..receiver_thread import Recorder
from ..tasks import SIGNALS_IN_FLIGHT, ReceiverTask
from ..warm_up import warm_up
from .connection import PeerInterruptedError
from .dialer import Pair
from .messages import Accept, Offer, Report, Samples, Symbols
from .round_trip import NEGLIGIBLE_S, advised_delay, with_automatic_delay
from .sending import Watcher

_REPORT_INTERVAL_S = 0.1


@dataclass(frozen=True, kw_only=True)
class Station:
    """What a receiver brings to every session."""

    options: dict[str, Any]  # of the channel, the decoder and recovery
    watch: Watcher
    output: Destination | None = None
    drafts: bool = True
    automatic_delay: bool = False
    pace: float | str | None = None
    record: Callable[[Monitor], contextlib.AbstractContextManager[Recorder | None]] = lambda _: contextlib.nullcontext()

    def config_for(self, offer: Offer) -> LinkConfig:
        options = {**self.options, **vars(offer.code), **asdict(offer.stream)}
        if offer.payload != TEST:
            options = for_real_data(options)
        if offer.channel is None:
            return LinkConfig.from_options(**options)
        require(
            not (options.keys() & set(CHANNEL_OPTIONS) or self.pace),
            "the relay is the channel: give rx no channel options and no --pace",
        )
        return LinkConfig.from_options(offer.channel, **options)

    async def receive(self, pair: Pair, offer: Offer) -> None:
        config, round_trip_s = self.config_for(offer), pair.feedback.clock.round_trip_s + offer.round_trip_s
        pace = new_pace(self.pace, config.channel)
        log.info("transmitter_joined", payload=offer.payload, round_trip_ms=round(1000 * round_trip_s, 3))
        with contextlib.ExitStack() as stack:
            output = None
            if self.output is not None and offer.payload != TEST:
                output = stack.enter_context(await trio.to_thread.run_sync(self.output.open, abandon_on_cancel=True))
            sink = new_sink(config, offer.payload, output)
            async with open_nursery() as nursery:
                nursery.start_soon(pair.feedback.watch)
                await trio.to_thread.run_sync(warm_up, config.code, config.stream.modulation, abandon_on_cancel=True)
                if self.automatic_delay:
                    config = await trio.to_thread.run_sync(with_automatic_delay, config, round_trip_s, pace)
            await pair.feedback.send(Accept(config, output is not None, round_trip_s))

            monitor = Monitor(config, real_data=sink is not None)
            monitor.round_trip_s = round_trip_s
            recorder = stack.enter_context(self.record(monitor))
            drafts = self.drafts and recorder is None and round_trip_s < NEGLIGIBLE_S and not (self.pace or offer.paced)
            task = ReceiverTask(new_receiver(config, verified=sink is not None, drafts=drafts), monitor, sink, recorder)
            # Ctrl-C at the transmitter is how an endless test stream ends.
            endless = sink is None and not (config.stream.blocks or config.stream.duration or config.log_seconds)
            with contextlib.suppress(*([PeerInterruptedError] if endless else [])):
                async with self.watch(monitor):
                    await _run(pair, offer, task, monitor, pace)
            if self.output is not None and output is not None:
                self.output.note_verified(output)
        await pair.feedback.send(Report(monitor.tally(), monitor.view(), final=True))


async def read_blocks(
    pair: Pair, kind: type[Symbols] | type[Samples], block_size: int, unpacked: trio.abc.SendChannel[Any]
) -> None:
    while True:
        frame: Symbols | Samples = await pair.blocks.receive(kind)
        await unpacked.send(frame.unpack(block_size, pair.feedback.clock.offset_s))


async def _run(pair: Pair, offer: Offer, task: ReceiverTask, monitor: Monitor, pace: Pace) -> None:
    config = monitor.config

    def advise() -> None:
        if monitor.advised_delay is None:
            monitor.advised_delay = advised_delay(config, monitor.round_trip_s or 0, monitor.tally(), task.busy_s, pace)

    reports: deque[Tally] = deque()  # in the order that they were taken, or the transmitter's clock would go back
    if offer.interval_s is not None and config.channel.symbol_rate is not None:
        monitor.air_intervals.append(AirInterval(offer.interval_s * config.channel.symbol_rate, reports.append))

    async def flush_reports() -> None:
        while reports:
            await pair.feedback.send(Report(reports.popleft(), monitor.view(), final=False))

    async def send(message: Feedback) -> None:
        await pair.feedback.send(message)
        await flush_reports()

    async def report() -> None:
        while True:
            await trio.sleep(_REPORT_INTERVAL_S)
            reports.append(tally := monitor.tally())
            if tally.seconds > 1:
                advise()
            await flush_reports()

    to_receiver, receptions = trio.open_memory_channel[Reception[Header]](SIGNALS_IN_FLIGHT)
    async with open_nursery() as nursery:
        nursery.start_soon(pair.feedback.watch)
        nursery.start_soon(report)
        if offer.channel is None:
            to_channel, signals = trio.open_memory_channel[Signal[Header]](SIGNALS_IN_FLIGHT)
            nursery.start_soon(read_blocks, pair, Symbols, config.code.block_size, to_channel)
            air = Air(config.code, config.stream, config.channel, offer.payload, pace)
            nursery.start_soon(air.run, signals, to_receiver.send)
        else:
            nursery.start_soon(read_blocks, pair, Samples, config.code.block_size, to_receiver)
        await task.run(receptions, send)
    await flush_reports()
    advise()
