"""The transmitter and the receiver among trio tasks: thin shells round the state machines."""

import contextlib
import math
import queue
import time
from collections.abc import Awaitable, Callable

import trio

from channel.medium import Reception, Signal

from ..options.run_plan import RunPlan
from ..protocol.messages import Feedback, Header
from ..protocol.transmitter import Transmitter
from .emulated_channel import SIGNALS_IN_FLIGHT
from .nursery import open_nursery
from .payloads.source import Source
from .receiver_loop import Arrival
from .stopwatch import Stopwatch

FEEDBACK_IN_FLIGHT = 4096  # more than the blocks that can be outstanding, so the receiver never waits to send


async def run_transmitter(
    plan: RunPlan,
    source: Source,
    stopwatch: Stopwatch,
    feedback: trio.abc.ReceiveChannel[Feedback],
    send: Callable[[Signal[Header]], Awaitable[None]],
) -> None:
    transmitter = Transmitter(plan.config.code, source, plan.batch)
    async with open_nursery() as nursery:
        nursery.start_soon(source.run)
        async for message in feedback:
            transmitter.handle(message)
            while True:
                signal = transmitter.next_signal(stopwatch.now())
                if signal is not None:
                    await send(signal)
                elif not transmitter.owes:
                    break
                elif not await source.wait(data_in_flight=transmitter.data_in_flight):
                    transmitter.pad()


class TrioWire:
    """Joins a receiver in a thread to trio: tasks `put` receptions, and read `feedback`."""

    takes_turns = False

    def __init__(self) -> None:
        self.waited_s = 0.0  # by the receiver, for receptions
        self._posted, self.feedback = trio.open_memory_channel[Feedback](math.inf)  # bounded by the grants
        self._token = trio.lowlevel.current_trio_token()
        self._arrivals: queue.SimpleQueue[Arrival | None] = queue.SimpleQueue()
        self._room = trio.Semaphore(SIGNALS_IN_FLIGHT)
        self._taken = 0  # receptions whose room has yet to be given back

    def __enter__(self) -> "TrioWire":
        return self

    def __exit__(self, *_: object) -> None:
        self._arrivals.put(None)

    async def put(self, reception: Reception[Header]) -> None:
        self._arrivals.put(Arrival.of(reception))
        await self._room.acquire()

    def send(self, feedback: list[Feedback]) -> None:
        if feedback or self._taken:
            with contextlib.suppress(trio.RunFinishedError):
                self._token.run_sync_soon(self._post, feedback, self._taken)
            self._taken = 0

    def receive(self) -> Arrival | None:
        if self._taken > SIGNALS_IN_FLIGHT // 2:
            self.send([])
        started = time.perf_counter()
        arrival = self._arrivals.get()
        self.waited_s += time.perf_counter() - started
        self._taken += 1
        return arrival

    def _post(self, feedback: list[Feedback], taken: int) -> None:
        for message in feedback:
            self._posted.send_nowait(message)
        for _ in range(taken):
            self._room.release()
