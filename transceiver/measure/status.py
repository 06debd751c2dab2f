"""This module holds what can be seen of a live link. Whoever shows it only reads this, and changes nothing."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple, Protocol

from ..options.run_plan import RunPlan
from ..protocol.receiver.progress import RecoveryEvent
from .packet_ledger import PacketLedger
from .situation import Situation
from .summary import NETWORK, Summary
from .tally import Tally

_ROUNDING = 1e-3  # of a symbol


class Phase(StrEnum):
    COMPILING = "compiling"
    RUNNING = "running"
    DONE = "done"


class DeliveryMark(NamedTuple):
    """This is what a screen shows of one delivered block."""

    mean_abs_llr: float
    wrong: bool


@dataclass(frozen=True)
class ReceiverView:
    """This is a snapshot of the receiver, for a screen."""

    mode: str = ""
    esn0_db: float | None = None  # of the latest transmission
    target: int = 0
    window: tuple[float, ...] = ()  # mean |LLR| of each block in it, the target first
    delivered: tuple[DeliveryMark, ...] = ()
    incidents: tuple[RecoveryEvent, ...] = ()
    advised_delay: int | None = None  # a feedback delay that would hide the round trip, if that is the limit
    modulation: str = ""  # of the latest transmission
    points: tuple[float, ...] = ()  # some of its samples, I and Q in turn


class AirIntervals(Protocol):
    """This divides the air clock into intervals, and is given the running tally at the end of each."""

    def next_end(self, air_now: float) -> float: ...

    def report(self, tally: Tally) -> None: ...


def next_multiple(symbols: float, air_now: float) -> float:
    """Return the next time after now that is a whole multiple of so many symbols."""
    intervals_ended = math.floor((air_now + 2 * _ROUNDING) / symbols)
    return (intervals_ended + 1) * symbols - _ROUNDING


class _EvenIntervals:
    def __init__(self, symbols: float, report: Callable[[Tally], None]) -> None:
        self._symbols = symbols
        self._report = report

    def next_end(self, air_now: float) -> float:
        return next_multiple(self._symbols, air_now)

    def report(self, tally: Tally) -> None:
        self._report(tally)


class Status(ABC):
    """A status is the readable state of a live link.

    A `Monitor` is the receiver's own, and a `ReportedStatus` is what a distant transmitter has been told.
    """

    def __init__(
        self, plan: RunPlan, packets: PacketLedger | None, situation: Situation | None, earlier: Tally | None = None
    ) -> None:
        """Begin before the link has compiled. `earlier` has the counts of the sessions that this one continues."""
        self.situation = situation or Situation()
        self.earlier = earlier or Tally()
        self.plan = plan
        self.config = plan.config
        self._packets = packets
        self._phase = Phase.COMPILING
        self._advised_delay: int | None = None
        self._is_verified = False
        self._air_intervals: list[AirIntervals] = []

    @property
    def phase(self) -> Phase:
        return self._phase

    @property
    def is_paused(self) -> bool:
        return False

    @property
    def advised_delay(self) -> int | None:
        return self._advised_delay

    @abstractmethod
    def view(self) -> ReceiverView: ...

    @abstractmethod
    def _counts(self) -> Tally:
        """Return a copy of the receiver's counts."""

    def tally(self) -> Tally:
        tally = self._counts()
        if self._packets is None:
            return tally
        tally.take_packet_counts(self._packets.whole())
        return tally + self.earlier

    def summary(self) -> Summary:
        return self.whole_summary(self.tally())

    def whole_summary(self, tally: Tally) -> Summary:
        """Return the figures of the run so far, from its running tally."""
        return replace(self.summary_of(tally), verified_bytes=tally.bits // 8 if self._is_verified else None)

    def summary_of(self, counts: Tally) -> Summary:
        """Return the figures of an interval, or of any other counts of this run."""
        plan = self.plan
        summary = Summary.of(counts, self.config)
        if plan.round_trip_s is not None:
            summary = replace(summary, network_round_trip_ms=round(1000 * plan.round_trip_s, 3))
        if summary.behind_real_time and plan.is_held_up_by_network:
            summary = replace(summary, behind_because=NETWORK)
        return summary

    def mark_verified(self) -> None:
        """Note that a file or a pipe has arrived whole, and has passed the check of its digest."""
        self._is_verified = True

    @property
    def may_lag(self) -> bool:
        """Return whether the receiver may have counted more than this status has been told of."""
        return False

    def report_every(self, air_seconds: float, report: Callable[[Tally], None]) -> None:
        """Call `report` with the running tally at the first decision on or after each multiple of `air_seconds`.

        The link must have a symbol rate.
        """
        assert self.config.channel.symbol_rate is not None
        self.report_at(_EvenIntervals(air_seconds * self.config.channel.symbol_rate, report))

    def report_at(self, intervals: AirIntervals) -> None:
        self._air_intervals.append(intervals)

    def next_interval_end(self, air_now: float) -> float:
        if not self._air_intervals:
            return math.inf
        return min(interval.next_end(air_now) for interval in self._air_intervals)

    def _end_intervals(self, air_before: float, air_now: float) -> None:
        for interval in self._air_intervals:
            if air_now >= interval.next_end(air_before):
                interval.report(self.tally())


class ReportedStatus(Status):
    """This is the status at a transmitter or a relay. It owns the latest report from the receiver."""

    def __init__(
        self,
        plan: RunPlan,
        packets: PacketLedger | None = None,
        earlier: Tally | None = None,
        situation: Situation | None = None,
    ) -> None:
        super().__init__(plan, packets, situation, earlier)
        self._has_last_report = False
        self._tally = Tally(carries_packets=plan.payload.is_packets)
        self._view = ReceiverView(mode=plan.config.recovery.recovery)

    @property
    def may_lag(self) -> bool:
        return not self._has_last_report

    def accept_report(self, tally: Tally, view: ReceiverView, *, is_last: bool = False) -> None:
        self._has_last_report = is_last
        air_before = self._tally.air_symbols
        self._tally = tally
        self._view = view
        self._advised_delay = view.advised_delay
        self._phase = Phase.RUNNING
        self._end_intervals(air_before, tally.air_symbols)

    def stop(self) -> None:
        self._phase = Phase.DONE

    def view(self) -> ReceiverView:
        return self._view

    def _counts(self) -> Tally:
        return self._tally.copy()
