"""A link is three trio tasks, joined by three streams. The package's own docstring draws them.

    signals      from `run_transmitter` to `run_channel`: coded bits, under their headers
    receptions   from `run_channel` to `run_receiver`: noisy samples, under the same headers
    feedback     from `run_receiver` back to `run_transmitter`: grants, repairs and restarts, with no noise

`run_in_memory` joins all three in one process. Over TCP the same three tasks run, and sockets carry the streams that
cross from one process to another.
"""

import contextlib
import math
import queue
import time
from collections.abc import Awaitable, Callable, Sized

import trio

from channel.medium import Reception, Signal

from ..options.run_plan import RunPlan
from ..protocol.messages import Feedback, Header
from ..protocol.transmitter import Transmitter
from .emulated_channel import SIGNALS_IN_FLIGHT, EmulatedChannel
from .nursery import open_nursery
from .payloads.return_path import Replier
from .payloads.source import Source
from .receiver_loop import DemappedReception, Transport
from .receiving_end import ReceivingEnd
from .stopwatch import Stopwatch

FEEDBACK_IN_FLIGHT = 4096  # more than the blocks that can be outstanding, so the receiver never waits to send

SendSignal = Callable[[Signal[Header]], Awaitable[None]]
SendReception = Callable[[Reception[Header]], Awaitable[None]]


async def run_in_memory(
    plan: RunPlan, source: Source, channel: EmulatedChannel, end: ReceivingEnd, reply: Replier | None
) -> None:
    """Run the three tasks in this process, until the receiver has finished."""
    to_channel, signals = trio.open_memory_channel[Signal[Header]](channel.capacity)
    with ReceiverStreams() as receiver_streams:
        async with open_nursery() as nursery:
            feedback = channel.carry_feedback(nursery, receiver_streams.feedback)
            nursery.start_soon(run_transmitter, plan, source, end.controls.stopwatch, feedback, to_channel.send)
            nursery.start_soon(run_channel, channel, signals, receiver_streams.send_reception)
            await run_receiver(end, receiver_streams, reply)


async def run_transmitter(
    plan: RunPlan,
    source: Source,
    stopwatch: Stopwatch,
    feedback: trio.abc.ReceiveChannel[Feedback],
    send_signal: SendSignal,
) -> None:
    """Read each message of the feedback stream in order, and send all the signals that it asks for."""
    transmitter = Transmitter(plan.config.code, source, plan.batch)
    async with open_nursery() as nursery:
        nursery.start_soon(source.run)
        async for message in feedback:
            transmitter.handle(message)
            while True:
                signal = transmitter.next_signal(stopwatch.now())
                if signal is not None:
                    await send_signal(signal)
                elif not transmitter.has_pending_requests:
                    break
                elif not await source.wait(data_in_flight=transmitter.data_in_flight):
                    transmitter.pad()


async def run_channel(
    channel: EmulatedChannel, signals: trio.abc.ReceiveChannel[Signal[Header]], send_reception: SendReception
) -> None:
    """Add noise to each signal, and pass it on as a reception. With a pace, each goes on only when it would arrive."""
    async for signal in signals:
        for part in channel.paced_parts(signal):
            await send_reception(await channel.carry_when_due(part))


async def run_receiver(
    end: ReceivingEnd, streams: Transport, reply: Replier | None = None, unsent_reports: Sized = ()
) -> None:
    """Decode the receptions, deliver the blocks and send feedback, until all is delivered or the duration is up.

    Decoding is long work with no pause in it, so it runs in a thread, where it holds up none of trio's tasks.
    It waits while `unsent_reports` pile up. `reply` takes the packets that answer those delivered.
    """
    async with end.running(streams, reply) as receiver:
        await trio.to_thread.run_sync(
            end.decode, receiver, streams, unsent_reports, thread_name="receiver", abandon_on_cancel=True
        )


class ReceiverStreams:
    """These are the reception stream and the feedback stream, which both cross between trio and the receiver's thread.

    On trio's side, tasks call `send_reception` and read `feedback`. The thread calls `receive` and `send`.
    """

    is_single_loop = False

    def __init__(self) -> None:
        self.waited_s = 0.0  # by the receiver, for receptions
        self._to_transmitter, self.feedback = trio.open_memory_channel[Feedback](math.inf)  # bounded by the grants
        self._receptions: queue.SimpleQueue[DemappedReception | None] = queue.SimpleQueue()
        self._room = trio.Semaphore(SIGNALS_IN_FLIGHT)  # which bounds the receptions
        self._taken = 0  # receptions whose room has yet to be given back
        self._token = trio.lowlevel.current_trio_token()

    def __enter__(self) -> "ReceiverStreams":
        return self

    def __exit__(self, *_: object) -> None:
        self._receptions.put(None)

    async def send_reception(self, reception: Reception[Header]) -> None:
        self._receptions.put(DemappedReception.of(reception))
        await self._room.acquire()

    def receive(self) -> DemappedReception | None:
        """Wait for the next reception. Return None once the streams have been closed."""
        if self._taken > SIGNALS_IN_FLIGHT // 2:
            self.send([])
        started = time.perf_counter()
        arrival = self._receptions.get()
        self.waited_s += time.perf_counter() - started
        self._taken += 1
        return arrival

    def send(self, feedback: list[Feedback]) -> None:
        """Send feedback. Waking trio is costly, so the same call gives back the room of the receptions taken."""
        if feedback or self._taken:
            with contextlib.suppress(trio.RunFinishedError):
                self._token.run_sync_soon(self._send_in_trio, feedback, self._taken)
            self._taken = 0

    def _send_in_trio(self, feedback: list[Feedback], taken: int) -> None:
        for message in feedback:
            self._to_transmitter.send_nowait(message)
        for _ in range(taken):
            self._room.release()
