"""The receiver's end, with the channel in the same process unless a relay has been it."""

import contextlib
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import asdict, dataclass
from typing import Any

import trio

from channel.medium import Reception, Signal

from ...base.errors import require
from ...base.log import log
from ...files.writing import Output
from ...measure.air_intervals import AirInterval
from ...measure.monitor import Monitor
from ...measure.row_log import RowWriter
from ...measure.tally import Tally
from ...options.channel_options import CHANNEL_OPTIONS
from ...options.link_config import LinkConfig, for_real_data
from ...protocol.messages import Feedback, Header
from ...protocol.payloads import PACKETS, TEST
from ..air import Air
from ..nursery import open_nursery
from ..pace import Pace, is_always_on, pace_for
from ..payloads.choice import new_sink, require_output_for
from ..payloads.destination import Destination
from ..payloads.packets import PacketSink
from ..payloads.port import Port
from ..receiver_thread import ReceiverThread, Recorder
from ..tasks import TrioWire
from ..warm_up import warm_up
from ..wiring import new_receiver
from .connection import PeerInterruptedError
from .dialer import Pair
from .messages import Accept, Offer, Reply, Report
from .round_trip import NEGLIGIBLE_S, advised_delay, with_automatic_delay
from .sending import Watcher
from .signals import Samples, Symbols

_REPORT_INTERVAL_S = 0.1


@dataclass(frozen=True, kw_only=True)
class Station:
    """What a receiver brings to every session."""

    options: dict[str, Any]  # of the channel, the decoder and recovery
    watch: Watcher
    output: Destination | Port | None = None
    drafts: bool = True
    automatic_delay: bool = False
    pace: float | str | None = None
    record: Callable[[Monitor], contextlib.AbstractContextManager[Recorder | None]] = lambda _: contextlib.nullcontext()
    new_row_writer: Callable[[], RowWriter | None] = lambda: None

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
        if offer.emulated_round_trip is not None:
            require("round_trip" not in options, "the relay has a --round-trip already")
            options["round_trip"] = offer.emulated_round_trip
        return LinkConfig.from_options(offer.channel, **options)

    async def _open_output(self, stack: contextlib.ExitStack, payload: str) -> Output | Port | None:
        if self.output is None or payload == TEST:
            return None
        require_output_for(payload, self.output.payload if isinstance(self.output, Port) else None)
        if isinstance(self.output, Port):
            return self.output
        return stack.enter_context(await trio.to_thread.run_sync(self.output.open, abandon_on_cancel=True))

    async def receive(self, pair: Pair, offer: Offer) -> None:
        config, round_trip_s = self.config_for(offer), pair.feedback.clock.round_trip_s + offer.round_trip_s
        pace = Pace() if offer.channel else pace_for(offer.payload, self.pace, config.channel.symbol_rate)
        real_time = pace.is_real_time or offer.real_time
        always_on = is_always_on(offer.payload, real_time=real_time) and pair.feedback.version >= 3
        log.info("transmitter_joined", payload=offer.payload, round_trip_ms=round(1000 * round_trip_s, 3))
        with contextlib.ExitStack() as stack:
            output = await self._open_output(stack, offer.payload)
            sink = new_sink(config, offer.payload, output)
            async with open_nursery() as nursery:
                nursery.start_soon(pair.feedback.watch)
                await trio.to_thread.run_sync(warm_up, config, abandon_on_cancel=True)
                if self.automatic_delay:
                    config = await trio.to_thread.run_sync(with_automatic_delay, config, round_trip_s, pace)
            await pair.feedback.send(Accept(config, output is not None, round_trip_s, always_on))

            monitor = Monitor(config, offer.payload, real_time=real_time, write_rows=self.new_row_writer())
            monitor.round_trip_s = round_trip_s
            recorder = stack.enter_context(self.record(monitor))
            drafts = (
                self.drafts
                and recorder is None
                and round_trip_s < NEGLIGIBLE_S
                and not (pace.is_limited or offer.paced)
            )
            air = None if offer.channel else Air(config, offer.payload, pace, always_on)
            receiver = new_receiver(config, verified=sink is not None, drafts=drafts)
            thread = ReceiverThread(receiver, monitor, sink, recorder)
            # Ctrl-C at the transmitter is how packets, or an endless test stream, end.
            endless = sink is None and not (config.stream.blocks or config.stream.duration or config.air_limit_s)
            with contextlib.suppress(*([PeerInterruptedError] if endless or offer.payload in PACKETS else [])):
                async with self.watch(monitor), open_nursery() as nursery:
                    if isinstance(sink, PacketSink):
                        nursery.start_soon(
                            sink.carry_replies, receiver.timeline, lambda p: pair.feedback.send(Reply(p))
                        )
                    with TrioWire() as wire:
                        await _run(pair, offer, thread, wire, monitor, air, pace)
            if isinstance(self.output, Destination) and isinstance(output, Output):
                self.output.note_verified(output)
        await pair.feedback.send(Report(monitor.tally(), monitor.view(), final=True))


async def _read_blocks(
    pair: Pair, kind: type[Symbols] | type[Samples], block_size: int, pass_on: Callable[[Any], Awaitable[None]]
) -> None:
    while True:
        frame: Symbols | Samples = await pair.blocks.receive(kind)
        await pass_on(frame.unpack(block_size, pair.feedback.clock.offset_s))


async def _send_feedback(pair: Pair, feedback: trio.abc.ReceiveChannel[Feedback]) -> None:
    async for message in feedback:
        await pair.feedback.send(message)


def be_the_channel(
    nursery: trio.Nursery, transmitter: Pair, air: Air, offer: Offer, feedback: trio.MemoryReceiveChannel[Feedback],
    pass_on: Callable[[Reception[Header]], Awaitable[None]],
) -> None:  # fmt: skip
    to_channel, signals = trio.open_memory_channel[Signal[Header]](air.capacity)
    carried = air.carry_feedback(nursery, feedback, transmitter.feedback.clock.round_trip_s / 2)
    nursery.start_soon(_send_feedback, transmitter, carried)
    nursery.start_soon(_read_blocks, transmitter, Symbols, offer.code.block_size, to_channel.send)
    nursery.start_soon(air.run, signals, pass_on)


async def _run(
    pair: Pair, offer: Offer, thread: ReceiverThread, wire: TrioWire, monitor: Monitor, air: Air | None, pace: Pace
) -> None:
    config = monitor.config

    def advise() -> None:
        if monitor.advised_delay is None:
            monitor.advised_delay = advised_delay(
                config, monitor.round_trip_s or 0, monitor.tally(), wire.waited_s, pace
            )

    reports: deque[Tally] = deque()  # in the order that they were taken, or the transmitter's clock would go back
    if offer.interval_s is not None and config.channel.symbol_rate is not None:
        monitor.air_intervals.append(AirInterval(offer.interval_s * config.channel.symbol_rate, reports.append))

    async def flush_reports() -> None:
        while reports:
            await pair.feedback.send(Report(reports[0], monitor.view(), final=False))
            reports.popleft()

    async def report() -> None:
        while True:
            await trio.sleep(_REPORT_INTERVAL_S)
            reports.append(tally := monitor.tally())
            if tally.seconds > 1:
                advise()
            await flush_reports()

    async with open_nursery() as nursery:
        nursery.start_soon(pair.feedback.watch)
        nursery.start_soon(report)
        if air is None:
            nursery.start_soon(_send_feedback, pair, wire.feedback)
            nursery.start_soon(_read_blocks, pair, Samples, config.code.block_size, wire.put)
        else:
            be_the_channel(nursery, pair, air, offer, wire.feedback, wire.put)
        await thread.run(wire, reports)
    await flush_reports()
    advise()
