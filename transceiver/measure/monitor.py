"""The monitor is the status of a receiver in this process."""

import logging
import threading
from collections import deque
from typing import Protocol

from channel.medium import Reception
from channel.snr import esn0_db_at_variance

from ..base.log import LOGGER, log
from ..decoder.sliding import Decision
from ..options.run_plan import RunPlan
from ..protocol.messages import Header
from ..protocol.receiver.progress import WINDOW_EXTENDED, Progress, RecoveryEvent
from ..protocol.receiver.rules import Receiver
from .lateness import LatenessDetector
from .meter import Meter
from .packet_ledger import PacketLedger
from .row_log import RowWriter
from .run_warnings import RunWarnings
from .situation import Situation
from .status import DeliveryMark, Phase, ReceiverView, Status
from .tally import Tally

_ROUTINE = (WINDOW_EXTENDED, "repair")  # incidents too frequent for the terminal
_POINTS_SHOWN = 400
_BLOCKS_SHOWN = 144
_INCIDENTS_SHOWN = 8


class ControlSettings(Protocol):
    """This is what the monitor reads of the user's controls."""

    @property
    def recovery(self) -> str: ...
    @property
    def is_paused(self) -> bool: ...
    def now(self) -> float:
        """Return the time on the wall clock, less the pauses."""


class Monitor(Status):
    """The monitor owns the meter, and the little that a view shows. Only the receiving end tells it anything.

    That may happen in the decoder's thread, so the counts are under a lock.
    """

    def __init__(
        self,
        plan: RunPlan,
        controls: ControlSettings,
        packets: PacketLedger | None = None,
        situation: Situation | None = None,
    ) -> None:
        super().__init__(plan, packets, situation)
        self._controls = controls
        self._lock = threading.RLock()
        self._meter = Meter(plan)
        self._warnings = RunWarnings(plan)
        self._lateness = LatenessDetector(plan.config.channel.symbol_rate or 1) if plan.is_real_time else None
        self._started_at: float | None = None  # while it runs

        self._delivered: deque[tuple[Decision, int | None]] = deque(maxlen=_BLOCKS_SHOWN)  # with their wrong bits
        self._incidents: list[RecoveryEvent] = []
        self._target = 0
        self._window: tuple[float, ...] = ()
        self._is_window_wanted = False  # a view has been asked for since the window was last copied
        self._latest: Reception[Header] | None = None

    # What it is told

    def write_rows_to(self, write: RowWriter) -> None:
        self._meter.write_rows_to(write)

    def start(self) -> None:
        self._phase = Phase.RUNNING
        self._started_at = self._controls.now()
        config = self.config
        log.info(
            "link_started", block_size=config.code.block_size, rate=config.stream.rate, recovery=self._controls.recovery
        )

    def stop(self) -> None:
        with self._lock:
            if self._started_at is None:
                return
            self._meter.close(self._controls.now() - self._started_at)
            self._warnings.close(self._meter.tally.air_symbols)
            self._phase = Phase.DONE
            self._started_at = None
        log.info("link_stopped", blocks=self._meter.tally.blocks, block_errors=self._meter.tally.block_errors)

    def record_reception(self, reception: Reception[Header]) -> None:
        self._meter.record_reception(reception)
        self._latest = reception

    def observe(self, progress: Progress, now: float) -> None:
        with self._lock:
            tally = self._meter.tally
            air_before = tally.air_symbols
            wrong_bits = self._meter.record(progress, now)
            if self._lateness is not None and wrong_bits:
                is_behind = self._lateness.is_behind(tally.air_symbols, now)
                self._meter.record_lateness(len(wrong_bits), is_behind=is_behind)
            self._end_intervals(air_before, tally.air_symbols)
            self._warnings.check(progress.rows)
            if wrong_bits:
                decisions = [decision for contents in progress.delivered for decision in contents.decisions]
                self._delivered.extend(zip(decisions, wrong_bits, strict=True))
            for incident in progress.incidents:
                self._note(incident)

    def snapshot_window_of(self, receiver: Receiver) -> None:
        """Copy the window's state, if a view has been asked for since the last copy.

        Call this from the decoder's thread, between its steps.
        """
        if self._is_window_wanted:
            self._target, self._window = receiver.window_snapshot()
            self._is_window_wanted = False

    def advise_delay(self, blocks: int | None) -> None:
        self._advised_delay = blocks

    def _note(self, incident: RecoveryEvent) -> None:
        earlier = self._incidents
        if incident.name == WINDOW_EXTENDED:  # only the latest, or they would crowd out the requests
            earlier = [each for each in earlier if each.name != WINDOW_EXTENDED]
        self._incidents = [*earlier, incident][-_INCIDENTS_SHOWN:]
        level = logging.DEBUG if incident.name in _ROUTINE else logging.INFO
        if LOGGER.isEnabledFor(level):
            log.log(level, incident.name, block=incident.block, size=incident.size)

    # What it tells

    @property
    def is_paused(self) -> bool:
        return self._controls.is_paused

    def _counts(self) -> Tally:
        with self._lock:
            tally = self._meter.tally.copy()
            if self._started_at is not None:
                tally.seconds = self._controls.now() - self._started_at
        if self._packets is not None:
            tally.late_bits += 8 * self._packets.late_bytes
        return tally

    def view(self) -> ReceiverView:
        self._is_window_wanted = True
        latest = self._latest
        if latest is None:
            return ReceiverView(mode=self._controls.recovery)
        with self._lock:
            delivered = list(self._delivered)
        is_complex = latest.modulation.dimensions == 2
        return ReceiverView(
            mode=self._controls.recovery,
            esn0_db=esn0_db_at_variance(latest.changes[-1].variance if latest.changes else latest.variances[-1]),
            target=self._target,
            window=self._window,
            delivered=tuple(DeliveryMark(decision.mean_abs_llr, wrong_bits != 0) for decision, wrong_bits in delivered),
            incidents=tuple(self._incidents),
            advised_delay=self._advised_delay,
            modulation=latest.modulation.name,
            points=tuple(latest.samples[-1, : 2 * _POINTS_SHOWN].tolist()) if is_complex else (),
        )
