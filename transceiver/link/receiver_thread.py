"""The receiver in a thread of its own, so that decoding never holds up trio."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import NamedTuple

import trio

from channel.medium import Reception

from ..base.errors import TransceiverError
from ..measure.monitor import Monitor
from ..protocol.messages import Header
from ..protocol.receiver.demapper import SoftBits
from ..protocol.receiver.events import Progress
from ..protocol.receiver.rules import Receiver
from .nursery import open_nursery
from .payloads.sink import Sink

Recorder = Callable[[Reception[Header]], None]


class Turn(NamedTuple):
    """What the thread hands back after each call of `Receiver.work`."""

    accepted: int  # receptions, since the last
    progress: Progress
    ended_at: float  # on trio's clock
    window: tuple[int, tuple[float, ...]] | None


class ReceiverThread(ABC):
    def __init__(self, receiver: Receiver, monitor: Monitor, sink: Sink | None, record: Recorder | None) -> None:
        self.busy_s = 0.0
        self._receiver, self._monitor, self._sink, self._record = receiver, monitor, sink, record
        self._now = trio.lowlevel.current_clock().current_time
        self._stopping = False

    @abstractmethod
    def _work(self, hand_back: Callable[[list[Turn]], None]) -> None:
        """In the thread: take turns until the receiver has finished, or `_stopping` is set."""

    async def _run_thread(self, answer: Callable[[Turn], Awaitable[None]] | None = None) -> None:
        """Until the stream has been delivered or its duration is up."""
        token, monitor = trio.lowlevel.current_trio_token(), self._monitor
        handed_back, batches = trio.open_memory_channel[list[Turn]](math.inf)  # bounded by the grants, or by time
        failures: list[TransceiverError] = []

        def post(turns: list[Turn]) -> None:
            if not self._stopping:
                handed_back.send_nowait(turns)

        def work() -> None:
            self._work(lambda turns: token.run_sync_soon(post, turns))
            if self._receiver.finished and self._sink is not None and not self._stopping:
                self._sink.finish()

        async def decode() -> None:
            try:
                await trio.to_thread.run_sync(work, abandon_on_cancel=True)
            except TransceiverError as error:  # raised once the turns before it have been counted
                failures.append(error)
            finally:
                self._stopping = True
                handed_back.close()

        monitor.start()
        try:
            with trio.move_on_after(monitor.config.stream.duration or math.inf):
                async with open_nursery() as nursery:
                    nursery.start_soon(decode)
                    async for turns in batches:
                        for turn in turns:
                            monitor.observe(turn.progress, turn.ended_at)
                            if turn.window is not None:
                                monitor.show_window(*turn.window)
                            if answer is not None:
                                await answer(turn)
        finally:
            self._stopping = True
            monitor.stop()
        if failures:
            raise failures[0]

    def _accept(self, reception: Reception[Header], soft: SoftBits) -> None:
        self._receiver.accept(soft)
        self._monitor.note_reception(reception)
        if self._record is not None:
            self._record(reception)

    def _take_turn(self, accepted: int) -> Turn:
        receiver, monitor, started = self._receiver, self._monitor, time.perf_counter()
        receiver.use_policy(monitor.mode)
        progress = receiver.work(monitor.next_interval_end(receiver.air_now) if monitor.air_intervals else math.inf)
        self.busy_s += time.perf_counter() - started
        window = None
        if monitor.wants_window:
            decoder, monitor.wants_window = receiver.decoder, False
            window = (
                decoder.target,
                tuple(decoder.peek(t).mean_abs_llr for t in range(decoder.target, decoder.window_end)),
            )
        return Turn(accepted, progress, self._now(), window)

    def _write(self, turn: Turn) -> None:
        if self._sink is not None:
            self._sink.write(turn.progress.deliveries)
