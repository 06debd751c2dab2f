"""The state of a live link, for whoever watches it."""

import logging
import math
import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from channel.medium import Reception
from channel.snr import esn0_db_at_variance

from ..base.log import LOGGER, log
from ..decoder.sliding import Decision
from ..options.link_config import LinkConfig
from ..protocol.messages import Header
from ..protocol.packet_queue import PacketQueue
from ..protocol.payloads import TEST
from ..protocol.receiver.packet_assembler import PacketReport
from ..protocol.receiver.progress import Incident, Progress
from .air_intervals import AirInterval
from .meter import Meter
from .punctuality import Punctuality
from .row_log import RowWriter
from .summary import Summary
from .tally import Tally
from .warnings import RunWarnings

_ROUTINE = ("window_extended", "repair")
_POINTS_SHOWN = 400


class Mark(NamedTuple):
    """A delivered block."""

    mean_abs_llr: float
    wrong: bool


@dataclass(frozen=True)
class View:
    """A glance at the receiver."""

    mode: str = ""
    esn0_db: float | None = None  # of the latest transmission
    target: int = 0
    window: tuple[float, ...] = ()  # mean |LLR| of each block in it, the target first
    delivered: tuple[Mark, ...] = ()
    incidents: tuple[Incident, ...] = ()
    advised_delay: int | None = None  # a feedback delay that would hide the round trip, if that is the limit
    modulation: str = ""  # of the latest transmission
    points: tuple[float, ...] = ()  # some of its samples, I and Q in turn


class Monitor:
    """A receiver's is fed by `observe`; a distant transmitter's by `adopt`."""

    def __init__(
        self, config: LinkConfig, payload: str = TEST, *, real_time: bool = False, write_rows: RowWriter | None = None
    ) -> None:
        self.config, self.payload, self.real_data = config, payload, payload != TEST
        self.packet_queue: PacketQueue | None = None  # if it is in this process, its counts are fresher than a header's
        self._punctuality = Punctuality(config.channel.symbol_rate or 1) if real_time else None
        self.phase, self.paused = "compiling", False
        self.round_trip_s: float | None = None
        self.advised_delay: int | None = None
        self.wants_window = False
        self.lock = threading.RLock()  # for a caller of `observe` in another thread
        self._meter = Meter(config, payload, write_rows)
        self._warnings = RunWarnings(config, real_data=self.real_data)
        self.air_intervals: list[AirInterval] = []
        self._since: float | None = None
        self._delivered: deque[tuple[Decision, int | None]] = deque(maxlen=96)
        self._incidents: list[Incident] = []
        self._window: tuple[int, tuple[float, ...]] = 0, ()
        self._latest: Reception[Header] | None = None
        self._adopted: View | None = None
        self.mode = config.recovery.recovery

    def start(self) -> None:
        self.phase, self._since = "running", time.perf_counter()
        log.info(
            "link_started", block_size=self.config.code.block_size, rate=self.config.stream.rate, recovery=self.mode
        )

    def stop(self) -> None:
        if self._since is not None:
            self._meter.close()
            tally = self._meter.tally
            tally.seconds = time.perf_counter() - self._since
            self.phase, self._since = "done", None
            log.info("link_stopped", blocks=tally.blocks, block_errors=tally.block_errors)

    def set_paused(self, paused: bool) -> None:
        self.paused = paused
        if self._punctuality is not None:
            self._punctuality.reset()

    def note_reception(self, reception: Reception[Header]) -> None:
        self._latest = reception

    def observe(self, progress: Progress, now: float, packets: PacketReport | None = None) -> None:
        air_before = self._meter.tally.air_symbols
        errors = self._meter.record(progress, now)
        if packets is not None:
            self._meter.record_packets(packets)
        if self._punctuality is not None and errors:
            self._punctuality.count(self._meter.tally, len(errors), now)
        self._end_intervals(air_before)
        self._warnings.check(progress.rows)
        if errors:
            decisions = [decision for contents in progress.delivered for decision in contents.decisions]
            self._delivered.extend(zip(decisions, errors, strict=True))
        for incident in progress.incidents:
            if incident.name == "window_extended":  # only the latest, or they would crowd out the requests
                self._incidents = [earlier for earlier in self._incidents if earlier.name != incident.name]
            self._incidents = [*self._incidents[-7:], incident]
            if LOGGER.isEnabledFor(level := logging.DEBUG if incident.name in _ROUTINE else logging.INFO):
                log.log(level, incident.name, block=incident.block, size=incident.size)

    def next_interval_end(self, air_now: float) -> float:
        return min([interval.next_end(air_now) for interval in self.air_intervals]) if self.air_intervals else math.inf

    def _end_intervals(self, air_before: float) -> None:
        for interval in self.air_intervals:
            if self._meter.tally.air_symbols >= interval.next_end(air_before):
                interval.report(self.tally())

    def show_window(self, target: int, mean_abs_llrs: tuple[float, ...]) -> None:
        self._window, self.wants_window = (target, mean_abs_llrs), False

    def adopt(self, tally: Tally, view: View) -> None:
        air_before = self._meter.tally.air_symbols
        self._meter.tally, self._adopted, self.advised_delay = tally, view, view.advised_delay
        self.phase = "running"
        self._end_intervals(air_before)

    def tally(self) -> Tally:
        with self.lock:
            tally = self._meter.tally.copy()
        if self.packet_queue is not None:
            tally.count_at_transmitter(self.packet_queue.note())
        if self.phase == "done":
            tally.lose_packets_under_way()
        if self._since is not None:
            tally.seconds = time.perf_counter() - self._since
        return tally

    def view(self) -> View:
        self.wants_window = True
        if self._adopted is not None or (latest := self._latest) is None:
            return self._adopted or View(mode=self.mode)
        with self.lock:
            (target, window), delivered = self._window, list(self._delivered)
        return View(
            mode=self.mode,
            esn0_db=esn0_db_at_variance(latest.changes[-1].variance if latest.changes else latest.variances[-1]),
            target=target,
            window=window,
            delivered=tuple(Mark(decision.mean_abs_llr, errors != 0) for decision, errors in delivered),
            incidents=tuple(self._incidents),
            advised_delay=self.advised_delay,
            modulation=latest.modulation.name,
            points=tuple(latest.samples[-1, : 2 * _POINTS_SHOWN].tolist()) if latest.modulation.dimensions == 2 else (),
        )

    def summary(self) -> Summary:
        return Summary.of(self.tally(), self.config)
