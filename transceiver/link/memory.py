"""A whole link in one process: three tasks joined by bounded memory channels."""

from typing import BinaryIO

import trio

from channel.medium import Signal

from ..base.errors import require
from ..files.writing import Output
from ..measure.monitor import Monitor
from ..measure.row_log import RowWriter
from ..options.link_config import LinkConfig
from ..options.parsers import REALTIME
from ..protocol.messages import Header
from ..protocol.payloads import PIPE
from .air import Air
from .nursery import open_nursery
from .pace import Pace
from .payloads.choice import new_source, payload_of
from .payloads.sink import new_sink
from .receiver_thread import ReceiverThread, Recorder
from .tasks import TrioWire, run_transmitter
from .warm_up import warm_up
from .wiring import Lockstep, new_receiver


class MemoryLink:
    """`monitor` and `air` may be watched and changed while it runs."""

    def __init__(
        self, config: LinkConfig, *, input: BinaryIO | None = None, output: Output | None = None,
        pace: float | str | None = None, drafts: bool = True, write_rows: RowWriter | None = None,
    ) -> None:  # fmt: skip
        require(input is not None or output is None, "--output needs an --input")
        self._config, self._drafts, payload = config, drafts and not pace, payload_of(input)
        always_on = pace == REALTIME and payload == PIPE
        self._sink, self._source = new_sink(config, payload, output), new_source(config, input, always_on=always_on)
        self.monitor = Monitor(config, real_data=input is not None, write_rows=write_rows)
        self.air = Air(config, payload, Pace(pace, config.channel.symbol_rate), always_on)

    def toggle_pause(self) -> None:
        self.air.pace.toggle_pause()
        self.monitor.paused = self.air.pace.paused

    async def run(self, record: Recorder | None = None) -> None:
        config, air = self._config, self.air
        await trio.to_thread.run_sync(warm_up, config.code, config.stream.modulation, abandon_on_cancel=True)
        receiver = new_receiver(config, verified=self._sink is not None, drafts=self._drafts and record is None)
        thread, payload = ReceiverThread(receiver, self.monitor, self._sink, record), self._source.always_ready()
        if payload is not None and not (receiver.invites_drafts or air.pace.is_limited):  # tasks would only take turns
            await thread.run(Lockstep(config, payload, air, trio.lowlevel.current_clock().current_time))
            return
        to_channel, signals = trio.open_memory_channel[Signal[Header]](air.capacity)
        with TrioWire() as wire:
            async with open_nursery() as nursery:
                feedback = air.carry_feedback(nursery, wire.feedback)
                nursery.start_soon(run_transmitter, config.code, self._source, feedback, to_channel.send)
                nursery.start_soon(air.run, signals, wire.put)
                await thread.run(wire)
