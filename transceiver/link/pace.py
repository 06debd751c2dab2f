"""Making transmissions take their time on the wall clock."""

import math

import trio

_MAX_LAG_S = 1.0  # how much lost time is made up for


def is_falling_behind(lag_s: float, elapsed_s: float, step_s: float) -> bool:
    """By more than a hiccup, or a retransmission, would explain."""
    return lag_s > max(0.05, 4 * step_s, elapsed_s / 10)


class Pace:
    """A timetable in blocks a second, for a person to watch, or in symbols a second. With neither, it only pauses."""

    def __init__(self, *, blocks_per_second: float | None = None, symbol_rate: float | None = None) -> None:
        self._blocks_per_second, self.symbol_rate = blocks_per_second, symbol_rate
        self.fell_behind = False
        self._resumed: trio.Event | None = None
        self._since = self._busy_until = math.nan

    @property
    def is_limited(self) -> bool:
        return bool(self._blocks_per_second or self.symbol_rate)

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
            self._busy_until = math.nan

    def seconds(self, blocks: float, symbols: int) -> float:
        if self.symbol_rate:
            return symbols / self.symbol_rate
        return blocks / self._blocks_per_second if self._blocks_per_second else 0.0

    async def transmit(self, seconds: float, not_before: float) -> float:
        """Wait until a transmission of this length has ended. Returns when it began."""
        now = trio.current_time()
        if math.isnan(self._busy_until):
            self._since = self._busy_until = now
        start = max(self._busy_until, min(not_before, now))
        lag_s = now - start - seconds
        self.fell_behind |= lag_s > _MAX_LAG_S or is_falling_behind(lag_s, now - self._since, seconds)
        self._busy_until = max(start + seconds, now - _MAX_LAG_S)
        await trio.sleep_until(self._busy_until)
        return max(start, now - seconds)
