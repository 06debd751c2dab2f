"""The receiving end of a live link, in memory or over TCP, joins the receiver to its sink and to its status.

The receiver runs in a thread of its own, so that decoding never holds up trio.
"""

import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Sized
from typing import NamedTuple

import trio

from channel.medium import Reception

from ..measure.monitor import Monitor
from ..measure.row_log import RowWriter
from ..measure.situation import Situation
from ..measure.status import Status
from ..options.run_plan import RunPlan
from ..protocol.messages import Header
from ..protocol.receiver.progress import Progress
from ..protocol.receiver.rules import Receiver
from .controls import Controls
from .nursery import open_nursery
from .payloads.endpoints import Sink
from .payloads.packets import PacketSink
from .payloads.return_path import Replier, carry_replies, warn_if_replies_dominate
from .receiver_loop import Transport, drive, new_receiver

Recorder = Callable[[Reception[Header]], None]

_REPORT_S = 0.005  # waking trio for each block would cost more than a small block does
_MOST_UNREPORTED = 256  # turns and reports; beyond this the decoder waits, so that memory stays flat


class _TimedProgress(NamedTuple):
    """This is one step of the receiver, with the wall time at which it ended."""

    progress: Progress
    ended_at: float


class ReceivingEnd:
    """The receiving end owns the receiver and the sink. Others read `status`, and act through `controls`."""

    def __init__(
        self, plan: RunPlan, controls: Controls, sink: Sink | None, situation: Situation | None = None
    ) -> None:
        self._plan = plan
        self._sink = sink
        self.controls = controls
        self._monitor = Monitor(plan, controls, sink.ledger if isinstance(sink, PacketSink) else None, situation)
        self._record: Recorder | None = None
        self._turns: deque[_TimedProgress] = deque()  # that the monitor has yet to count
        self._reporting = threading.Lock()  # both threads report, and the turns must stay in order
        self._is_stopping = False

    @property
    def status(self) -> Status:
        return self._monitor

    def write_rows_to(self, write: RowWriter) -> None:
        """Send the timeline's rows to this writer. Call this before the link runs."""
        self._monitor.write_rows_to(write)

    def record_with(self, record: Recorder) -> None:
        """Pass each reception to a recorder.

        Call this before the link runs. A recording cannot tell a draft from a block, so the plan must have none.
        """
        assert not self._plan.drafts
        self._record = record

    def advise_delay(self, blocks: int | None) -> None:
        self._monitor.advise_delay(blocks)

    @contextlib.asynccontextmanager
    async def running(self, transport: Transport, reply: Replier | None) -> AsyncIterator[Receiver]:
        """Make the receiver, and run all that goes on beside it: the reports, the replies and the limit on duration."""
        config = self._plan.config
        receiver = new_receiver(self._plan)
        self.controls.stopwatch.attach()
        self._monitor.start()
        try:
            async with open_nursery() as nursery:
                if config.stream.duration and not config.air_limit_s:
                    nursery.start_soon(self._cancel_after, config.stream.duration, nursery.cancel_scope)
                if not transport.is_single_loop:
                    nursery.start_soon(self._keep_reporting)
                if isinstance(self._sink, PacketSink) and reply is not None:
                    symbol_rate = config.channel.symbol_rate or 1
                    timeline = receiver.timeline
                    nursery.start_soon(
                        carry_replies, self._sink.end, lambda: timeline.return_flight / symbol_rate, reply
                    )
                    nursery.start_soon(warn_if_replies_dominate, self._sink.ledger.whole)
                yield receiver
        finally:
            self._report(is_last=True)
            self._monitor.stop()

    async def _cancel_after(self, seconds: float, scope: trio.CancelScope) -> None:
        stopwatch = self.controls.stopwatch
        await stopwatch.sleep_until(stopwatch.now() + seconds)
        scope.cancel()

    async def _keep_reporting(self) -> None:
        while True:
            await trio.sleep(_REPORT_S)
            self._report()

    def _report(self, *, is_last: bool = False) -> None:
        with self._reporting:
            if self._is_stopping:
                return
            for _ in range(len(self._turns)):
                turn = self._turns.popleft()
                self._monitor.observe(turn.progress, turn.ended_at)
            self._is_stopping = is_last

    # In the receiver's thread

    def decode(self, receiver: Receiver, transport: Transport, unsent_reports: Sized) -> None:
        """Drive the receiver until it has finished, and hand what it delivers to the sink."""
        reported_at = -math.inf
        for progress in drive(
            receiver, transport, self._record_reception, lambda: self._monitor.next_interval_end(receiver.timeline.now)
        ):
            if self._is_stopping:
                return
            ended_at = self.controls.now()
            self._write_to_sink(progress, ended_at)
            if transport.is_single_loop and (ended_at > reported_at + _REPORT_S or self._must_wait(unsent_reports)):
                self._report()  # trio has nothing else to do, and would only contend with this thread for Python
                reported_at = ended_at
            self._monitor.snapshot_window_of(receiver)
            while self._must_wait(unsent_reports) and not self._is_stopping:
                time.sleep(_REPORT_S)
            receiver.use_policy(self.controls.recovery)
        if receiver.finished and self._sink is not None and not self._is_stopping:
            self._sink.finish()
            if not self._plan.payload.is_packets:
                self._monitor.mark_verified()

    def _record_reception(self, reception: Reception[Header]) -> None:
        self._monitor.record_reception(reception)
        if self._record is not None:
            self._record(reception)

    def _write_to_sink(self, progress: Progress, now: float) -> None:
        try:
            if self._sink is not None:
                self._sink.write(progress, now)
        finally:  # a block that ends a transfer is counted too
            self._turns.append(_TimedProgress(progress, now))

    def _must_wait(self, unsent_reports: Sized) -> bool:
        return self.controls.is_paused or len(self._turns) + len(unsent_reports) > _MOST_UNREPORTED
