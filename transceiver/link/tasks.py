"""The transmitter and the receiver as trio tasks: thin shells round the state machines."""

import queue
from collections.abc import Awaitable, Callable

import trio

from channel.medium import Reception, Signal

from ..measure.monitor import Monitor
from ..protocol.messages import Feedback, Header
from ..protocol.receiver.demapper import SoftBits, demap
from ..protocol.receiver.rules import Receiver
from ..protocol.transmitter import Transmitter
from .nursery import open_nursery
from .payloads.sink import Sink
from .payloads.source import Source
from .receiver_thread import ReceiverThread, Recorder, Turn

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


class ReceiverTask(ReceiverThread):
    """The receiver is fed and answered by `run`, while trio makes the next blocks."""

    def __init__(self, receiver: Receiver, monitor: Monitor, sink: Sink | None, record: Recorder | None = None) -> None:
        super().__init__(receiver, monitor, sink, record)
        self._waiting: queue.SimpleQueue[tuple[Reception[Header], SoftBits] | None] = queue.SimpleQueue()
        self._room = trio.Semaphore(SIGNALS_IN_FLIGHT)

    async def run(
        self, receptions: trio.abc.ReceiveChannel[Reception[Header]], send: Callable[[Feedback], Awaitable[None]]
    ) -> None:
        async def answer(turn: Turn) -> None:
            for message in turn.progress.feedback:
                await send(message)
            for _ in range(turn.accepted):
                self._room.release()

        try:
            async with open_nursery() as nursery:
                nursery.start_soon(self._feed, receptions)
                await self._run_thread(answer)
        finally:
            self._waiting.put(None)

    async def _feed(self, receptions: trio.abc.ReceiveChannel[Reception[Header]]) -> None:
        async for reception in receptions:
            self._waiting.put((reception, demap(reception)))
            await self._room.acquire()

    def _work(self, hand_back: Callable[[list[Turn]], None]) -> None:
        while not (self._receiver.finished or self._stopping):
            accepted = 0
            while accepted < SIGNALS_IN_FLIGHT and not (self._receiver.ready and self._waiting.empty()):
                if (arrival := self._waiting.get()) is None:
                    return
                self._accept(*arrival)
                accepted += 1
            hand_back([turn := self._take_turn(accepted)])
            self._write(turn)
