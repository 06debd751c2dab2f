"""A whole link in one process: three tasks joined by bounded memory channels."""

from typing import BinaryIO

import trio

from channel.medium import Reception, Signal

from ..base.errors import require
from ..files.writing import Output
from ..measure.monitor import Monitor
from ..options.link_config import LinkConfig
from ..protocol.messages import Feedback, Header
from ..protocol.transmitter import Transmitter
from .air import Air, new_pace
from .lockstep import LockstepLink
from .loop import new_receiver
from .nursery import open_nursery
from .payloads.sink import new_sink
from .payloads.source import new_source
from .receiver_thread import Recorder
from .tasks import FEEDBACK_IN_FLIGHT, SIGNALS_IN_FLIGHT, ReceiverTask, run_transmitter
from .warm_up import warm_up


class MemoryLink:
    """`monitor`, `medium` and `pace` may be watched and changed while it runs."""

    def __init__(
        self, config: LinkConfig, *, input: BinaryIO | None = None, output: Output | None = None,
        pace: float | str | None = None, drafts: bool = True,
    ) -> None:  # fmt: skip
        require(input is not None or output is None, "--output needs an --input")
        self._config, self._drafts = config, drafts and not pace
        self._source = new_source(config.code, config.stream, input)
        self._sink = new_sink(config, self._source.kind, output)
        self.monitor = Monitor(config, real_data=input is not None)
        self._air = Air(config.code, config.stream, config.channel, self._source.kind, new_pace(pace, config.channel))
        self.medium, self.pace = self._air.medium, self._air.pace

    async def run(self, record: Recorder | None = None) -> None:
        config = self._config
        await trio.to_thread.run_sync(warm_up, config.code, config.stream.modulation, abandon_on_cancel=True)
        receiver = new_receiver(config, verified=self._sink is not None, drafts=self._drafts and record is None)
        payload = self._source.always_ready()
        if payload is not None and not (receiver.invites_drafts or self.pace.is_limited):
            await LockstepLink(
                Transmitter(config.code, payload), self._air, receiver, self.monitor, self._sink, record
            ).run()
            return

        to_channel, signals = trio.open_memory_channel[Signal[Header]](SIGNALS_IN_FLIGHT)
        to_receiver, receptions = trio.open_memory_channel[Reception[Header]](SIGNALS_IN_FLIGHT)
        to_transmitter, feedback = trio.open_memory_channel[Feedback](FEEDBACK_IN_FLIGHT)
        async with open_nursery() as nursery:
            nursery.start_soon(
                run_transmitter, Transmitter(config.code, self._source), self._source, feedback, to_channel.send
            )
            nursery.start_soon(self._air.run, signals, to_receiver.send)
            await ReceiverTask(receiver, self.monitor, self._sink, record).run(receptions, to_transmitter.send)
