"""A whole link in one process: three tasks joined by bounded memory channels."""

from functools import partial

import trio

from channel.medium import Signal

from ..files.writing import Output
from ..measure.monitor import Monitor
from ..measure.row_log import RowWriter
from ..options.link_config import LinkConfig
from ..protocol.messages import Header
from .air import Air
from .nursery import open_nursery
from .pace import is_always_on, pace_for
from .payloads.choice import Input, new_sink, new_source, payload_of
from .payloads.packets import PacketSink, PacketSource
from .payloads.port import Port
from .receiver_thread import ReceiverThread, Recorder
from .tasks import TrioWire, run_transmitter
from .warm_up import warm_up
from .wiring import Lockstep, new_receiver


class MemoryLink:
    """`monitor` and `air` may be watched and changed while it runs."""

    def __init__(
        self, config: LinkConfig, *, input: Input = None, output: Output | Port | None = None,
        pace: float | str | None = None, drafts: bool = True, write_rows: RowWriter | None = None,
    ) -> None:  # fmt: skip
        paced = pace_for(payload := payload_of(input), pace, config.channel.symbol_rate)
        self._config, self._drafts = config, drafts and not paced.is_limited
        always_on = is_always_on(payload, real_time=paced.is_real_time)
        self._sink, self._source = new_sink(config, payload, output), new_source(config, input, always_on=always_on)
        self.monitor = Monitor(config, payload, real_time=paced.is_real_time, write_rows=write_rows)
        if isinstance(self._source, PacketSource):
            self.monitor.packet_queue = self._source.queue
        self.air = Air(config, payload, paced, always_on)

    def toggle_pause(self) -> None:
        self.air.pace.toggle_pause()
        self.monitor.set_paused(self.air.pace.paused)

    async def run(self, record: Recorder | None = None) -> None:
        config, air = self._config, self.air
        await trio.to_thread.run_sync(warm_up, config, abandon_on_cancel=True)
        drafts = self._drafts and record is None
        # A recording has frames, which limit a batch, and `auto` has too few drafts to fill a large one.
        large_batches = drafts and config.stream.fixed_rate is not None
        receiver = new_receiver(config, verified=self._sink is not None, drafts=drafts, large_batches=large_batches)
        thread, payload = ReceiverThread(receiver, self.monitor, self._sink, record), self._source.always_ready()
        if payload is not None and not (receiver.works_ahead or air.pace.is_limited):  # tasks would only take turns
            await thread.run(Lockstep(config, payload, air, trio.lowlevel.current_clock().current_time))
            return
        to_channel, signals = trio.open_memory_channel[Signal[Header]](air.capacity)
        with TrioWire() as wire:
            async with open_nursery() as nursery:
                feedback = air.carry_feedback(nursery, wire.feedback)
                transmit = partial(run_transmitter, large_batches=large_batches)
                nursery.start_soon(transmit, config.code, self._source, feedback, to_channel.send)
                nursery.start_soon(air.run, signals, wire.put)
                if isinstance(self._sink, PacketSink):
                    nursery.start_soon(self._sink.carry_replies, receiver.timeline, self._source.reply)
                await thread.run(wire)
