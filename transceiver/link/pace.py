"""A pace ties the timeline to the wall clock, and a barrier keeps several paced links in step."""

import math
from typing import NamedTuple

import trio

from ..measure.lateness import MAX_LAG_S, is_falling_behind
from ..options.run_plan import RunPlan
from .stopwatch import Stopwatch


class LaneBarrier:
    """This barrier keeps several paced links in step on the air clock, even on a machine that cannot keep up with them
    all.
    """

    def __init__(self) -> None:
        self._times: dict[object, int] = {}
        self._moved = trio.Event()

    def add(self, member: object) -> None:
        self._times[member] = 0

    def remove(self, member: object) -> None:
        del self._times[member]
        self._wake_waiters()

    async def wait_for_the_others(self, member: object, time: int, most_ahead: int) -> None:
        """Wait until no other member is more than `most_ahead` symbols behind this time."""
        self._times[member] = time
        self._wake_waiters()
        while time - min(self._times.values()) > most_ahead:
            await self._moved.wait()

    def _wake_waiters(self) -> None:
        self._moved.set()
        self._moved = trio.Event()


class _Anchor(NamedTuple):
    """An anchor is one moment, on both clocks."""

    time: int  # on the timeline
    wall: float


class Pace:
    """A pace maps the timeline to the wall clock, at so many blocks a second for a person to watch, or in real time."""

    def __init__(self, plan: RunPlan, stopwatch: Stopwatch) -> None:
        self._plan = plan
        self._stopwatch = stopwatch
        self._symbol_rate = plan.config.channel.symbol_rate or 1  # on the wall clock
        self._anchor: _Anchor | None = None
        self._started_at = math.nan
        self.fell_behind = False
        self.slipped_s = 0.0  # by which the air clock has fallen behind the wall clock for good

    def wall(self, time: int) -> float:
        """Return the wall time of a moment on the timeline. The first moment that is asked about becomes now."""
        if self._anchor is None:
            self._started_at = self._stopwatch.now()
            self._anchor = _Anchor(time, self._started_at)
        return self._anchor.wall + (time - self._anchor.time) / self._symbol_rate

    def time_at(self, wall: float) -> int:
        return round((wall - self.wall(0)) * self._symbol_rate)

    def begin_block(self, start: int, symbols: int, not_before: float) -> None:
        """Set the pace for a block that starts now. A source that is late with the block holds the timeline up."""
        self._anchor = _Anchor(start, max(self.wall(start), min(not_before, self._stopwatch.now())))
        self._symbol_rate = symbols / self._plan.block_seconds(symbols)

    async def wait_until(self, time: int, step: int) -> None:
        """Sleep until a moment on the timeline, and note any lag. `step` is the symbols since the last such moment."""
        now = self._stopwatch.now()
        lag_s = now - self.wall(time)
        if lag_s > MAX_LAG_S or is_falling_behind(lag_s, now - self._started_at, step / self._symbol_rate):
            self.fell_behind = True
        if lag_s > MAX_LAG_S:
            self.slipped_s += lag_s - MAX_LAG_S
            self._anchor = _Anchor(time, now - MAX_LAG_S)
        await self._stopwatch.sleep_until(self.wall(time))
