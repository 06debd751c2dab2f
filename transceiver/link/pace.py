"""Tying the timeline to the wall clock."""

import math

import trio

from ..base.errors import require, require_within
from ..measure.punctuality import MAX_LAG_S
from ..measure.warnings import is_falling_behind
from ..options.parsers import REALTIME
from ..protocol.payloads import PACKETS, PIPE


def pace_for(payload: str, pace: float | str | None, symbol_rate: float | None) -> "Pace":
    """Packets imply real time."""
    if payload in PACKETS:
        require(symbol_rate is not None, "packets run in real time, so the channel needs a --symbol-rate")
        require(pace in (None, REALTIME), "packets run in real time: leave out --pace")
    return Pace(REALTIME if payload in PACKETS else pace, symbol_rate)


def is_always_on(payload: str, *, real_time: bool) -> bool:
    """In real time, a source that comes and goes does not stop the link."""
    return real_time and payload in (PIPE, *PACKETS)


class Pace:
    """From the value of --pace: blocks a second, for a person to watch, or real time. With neither, it only pauses."""

    def __init__(self, pace: float | str | None = None, symbol_rate: float | None = None) -> None:
        self.is_real_time, self.is_limited = pace == REALTIME, bool(pace)
        self._blocks_per_second = 0 if isinstance(pace, str) else pace or 0
        require(symbol_rate is not None or not self.is_real_time, f"--pace {REALTIME} needs --symbol-rate")
        require_within("pace", self._blocks_per_second, 0, 10**6)
        self.fell_behind = False
        self._symbol_rate = symbol_rate or 1
        self._resumed: trio.Event | None = None
        self._since = math.nan
        self._anchor: tuple[int, float] | None = None  # one moment, on the timeline and on the wall

    @property
    def paused(self) -> bool:
        return self._resumed is not None

    def toggle_pause(self) -> None:
        if self._resumed is None:
            self._resumed = trio.Event()
        else:
            self._resumed.set()
            self._resumed = None

    async def wait_while_paused(self) -> None:
        if self._resumed is not None:
            await self._resumed.wait()
            self._anchor = None

    def block_seconds(self, symbols: int) -> float:
        """Of a first transmission of this length."""
        if self.is_real_time:
            return symbols / self._symbol_rate
        return 1 / self._blocks_per_second if self._blocks_per_second else 0.0

    def wall(self, time: int) -> float:
        """The first time that is asked about is now."""
        if self._anchor is None:
            self._anchor, self._since = (time, trio.current_time()), trio.current_time()
        return self._anchor[1] + (time - self._anchor[0]) / self._symbol_rate

    def time_at(self, wall: float) -> int:
        return round((wall - self.wall(0)) * self._symbol_rate)

    def begin_block(self, start: int, symbols: int, not_before: float) -> None:
        """A source that does not keep to the timeline holds it up."""
        self._anchor = start, max(self.wall(start), min(not_before, trio.current_time()))
        self._symbol_rate = symbols / self.block_seconds(symbols)

    async def wait_until(self, time: int, step: int) -> None:
        """`step` is the symbols since the last."""
        now = trio.current_time()
        lag_s = now - self.wall(time)
        self.fell_behind |= lag_s > MAX_LAG_S or is_falling_behind(lag_s, now - self._since, step / self._symbol_rate)
        if lag_s > MAX_LAG_S:
            self._anchor = time, now - MAX_LAG_S
        await trio.sleep_until(self.wall(time))
