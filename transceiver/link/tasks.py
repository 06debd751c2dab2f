"""The transmitter and the receiver as trio tasks: thin shells round the state machines."""

import math
import queue
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

import trio

from channel.medium import Reception, Signal

from ..errors import TransceiverError
from ..measure.monitor import Monitor
from ..protocol.demapper import SoftBits, demap
from ..protocol.events import Progress
from ..protocol.messages import Feedback, Header
from ..protocol.receiver import Receiver
from ..protocol.transmitter import Transmitter
from .nursery import open_nursery
from .sinks import Sink
from .sources import Source

Recorder = Callable[[Reception[Header]], None]

SIGNALS_IN_FLIGHT = 8
FEEDBACK_IN_FLIGHT = 4096  # more than the blocks that can be outstanding, so the receiver never waits to send


async def run_transmitter(
    transmitter: Transmitter,
    source: Source,
    feedback: trio.abc.ReceiveChannel[Feedback],
    send: Callable[[Signal[Header]], Awaitable[None]],
) -> None:
    async with open_nursery() as nursery:
        nursery.start_soon(source.run)
        async for message in feedback:
            transmitter.handle(message)
            while (signal := transmitter.next_signal(trio.current_time())) or transmitter.starved:
                if signal:
                    await send(signal)
                elif not await source.wait(data_in_flight=transmitter.data_in_flight):
                    transmitter.pad()


class _Round(NamedTuple):
    """What the decoding thread hands back after each turn."""

    accepted: int
    progress: Progress
    window: tuple[int, tuple[float, ...]] | None


class ReceiverTask:
    """The receiver works in a thread of its own, fed and read by `run`, while trio makes the next blocks."""

    def __init__(self, receiver: Receiver, monitor: Monitor, sink: Sink | None, record: Recorder | None = None) -> None:
        self.busy_s = 0.0
        self._receiver, self._monitor, self._sink, self._record = receiver, monitor, sink, record
        self._waiting: queue.SimpleQueue[tuple[Reception[Header], SoftBits] | None] = queue.SimpleQueue()
        self._room = trio.Semaphore(SIGNALS_IN_FLIGHT)
        self._stopping = False

    async def run(
        self,
        receptions: trio.abc.ReceiveChannel[Reception[Header]],
        send: Callable[[Feedback], Awaitable[None]],
    ) -> None:
        """Until the stream has been delivered or its duration is up."""
        token = trio.lowlevel.current_trio_token()
        hand_back, rounds = trio.open_memory_channel[_Round](math.inf)  # bounded by the grants
        failures: list[TransceiverError] = []

        async def decode() -> None:
            try:
                await trio.to_thread.run_sync(
                    self._work, lambda turn: token.run_sync_soon(post, turn), abandon_on_cancel=True
                )
            except TransceiverError as error:  # raised once the rounds before it have been counted
                failures.append(error)
            finally:
                self._stopping = True
                hand_back.close()

        def post(turn: _Round) -> None:
            if not self._stopping:
                hand_back.send_nowait(turn)

        self._monitor.start()
        try:
            with trio.move_on_after(self._monitor.config.stream.duration or math.inf):
                async with open_nursery() as nursery:
                    nursery.start_soon(self._feed, receptions)
                    nursery.start_soon(decode)
                    async for accepted, progress, window in rounds:
                        self._monitor.observe(progress, trio.current_time())
                        for message in progress.feedback:
                            await send(message)
                        for _ in range(accepted):
                            self._room.release()
                        if window is not None:
                            self._monitor.show_window(*window)
        finally:
            self._stopping = True
            self._waiting.put(None)
            self._monitor.stop()
        if failures:
            raise failures[0]

    async def _feed(self, receptions: trio.abc.ReceiveChannel[Reception[Header]]) -> None:
        async for reception in receptions:
            self._waiting.put((reception, demap(reception)))
            self._monitor.note_reception(reception)
            await self._room.acquire()

    def _work(self, hand_back: Callable[[_Round], None]) -> None:
        receiver = self._receiver
        while not (receiver.finished or self._stopping):
            accepted = 0
            while accepted < SIGNALS_IN_FLIGHT and not (receiver.ready and self._waiting.empty()):
                if (arrival := self._waiting.get()) is None:
                    return
                reception, soft = arrival
                receiver.accept(soft)
                accepted += 1
                if self._record is not None:
                    self._record(reception)
            started = time.perf_counter()
            receiver.use_policy(self._monitor.mode)
            progress = receiver.work(self._monitor.next_interval_end(receiver.air_now))
            self.busy_s += time.perf_counter() - started
            hand_back(_Round(accepted, progress, self._glance() if self._monitor.wants_window else None))
            if self._sink is not None:
                self._sink.write(progress.deliveries)
        if receiver.finished and self._sink is not None:
            self._sink.finish()

    def _glance(self) -> tuple[int, tuple[float, ...]]:
        decoder = self._receiver.decoder
        return decoder.target, tuple(
            decoder.peek(block).mean_abs_llr for block in range(decoder.target, decoder.window_end)
        )
