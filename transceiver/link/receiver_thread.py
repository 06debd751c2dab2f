"""The receiver in a thread of its own, so that decoding never holds up trio."""

import math
import time
from collections import deque
from collections.abc import Callable, Sized

import trio

from channel.medium import Reception

from ..measure.monitor import Monitor
from ..protocol.messages import Header
from ..protocol.receiver.packet_assembler import PacketReport
from ..protocol.receiver.progress import Progress
from ..protocol.receiver.rules import Receiver
from .nursery import open_nursery
from .payloads.choice import Sink
from .wiring import Lockstep, Wire, drive

Recorder = Callable[[Reception[Header]], None]

_REPORT_S = 0.005  # waking trio for each block would cost more than a small block does
_MOST_UNREPORTED = 256


class ReceiverThread:
    def __init__(self, receiver: Receiver, monitor: Monitor, sink: Sink | None, record: Recorder | None) -> None:
        self._receiver, self._monitor, self._sink, self._record = receiver, monitor, sink, record
        self._now = trio.lowlevel.current_clock().current_time
        self._turns: deque[tuple[Progress, float, PacketReport | None]] = deque()
        self._stopping = False

    async def run(self, wire: Wire, unsent_reports: Sized = ()) -> None:
        """Until the stream has been delivered or its duration is up. It waits for reports that pile up."""
        monitor, config = self._monitor, self._monitor.config
        monitor.start()
        try:
            with trio.move_on_after(math.inf if config.air_limit_s else config.stream.duration or math.inf):
                async with open_nursery() as nursery:
                    if not isinstance(wire, Lockstep):
                        nursery.start_soon(self._keep_reporting)
                    await trio.to_thread.run_sync(self._work, wire, unsent_reports, abandon_on_cancel=True)
        finally:
            with monitor.lock:
                self._report()
                self._stopping = True
                monitor.stop()

    async def _keep_reporting(self) -> None:
        while True:
            await trio.sleep(_REPORT_S)
            self._report()

    def _report(self) -> None:
        with self._monitor.lock:
            for _ in range(0 if self._stopping else len(self._turns)):
                self._monitor.observe(*self._turns.popleft())

    def _hand_over(self, progress: Progress, now: float) -> None:
        packets = None
        try:
            packets = None if self._sink is None else self._sink.write(progress, now)
        finally:  # a block that ends a transfer is counted too
            self._turns.append((progress, now, packets))

    def _must_wait(self, unsent_reports: Sized) -> bool:
        return self._monitor.paused or len(self._turns) + len(unsent_reports) > _MOST_UNREPORTED

    def _hear(self, reception: Reception[Header]) -> None:
        self._monitor.note_reception(reception)
        if self._record is not None:
            self._record(reception)

    def _work(self, wire: Wire, unsent_reports: Sized) -> None:
        receiver, monitor, decoder = self._receiver, self._monitor, self._receiver.decoder
        reported_at = -math.inf
        for progress in drive(receiver, wire, lambda: monitor.next_interval_end(receiver.timeline.now), self._hear):
            if self._stopping:
                return
            self._hand_over(progress, now := self._now())
            if isinstance(wire, Lockstep) and (now > reported_at + _REPORT_S or self._must_wait(unsent_reports)):
                reported_at = now  # in this thread: with nothing else to do, trio would only contend for Python
                self._report()
            if monitor.wants_window:
                window = range(decoder.target, decoder.window_end)
                monitor.show_window(decoder.target, tuple(decoder.peek(block).mean_abs_llr for block in window))
            while self._must_wait(unsent_reports) and not self._stopping:
                time.sleep(_REPORT_S)
            receiver.use_policy(monitor.mode)
        if receiver.finished and self._sink is not None and not self._stopping:
            self._sink.finish()
