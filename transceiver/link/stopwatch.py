"""This module provides the wall clock as a link reads it.

It stands still during a pause, so a pause counts in no figure.
"""

import trio

_ROUNDING_S = 1e-9  # or taking the pauses off again could give a moment before the time


class Stopwatch:
    """The stopwatch tells the wall time, less the time that has been spent in pauses."""

    def __init__(self) -> None:
        self._clock: trio.abc.Clock | None = None
        # One value, so that another thread never sees half of a change: the time in past pauses, and where it stands.
        self._state: tuple[float, float | None] = (0.0, None)
        self._restarted = trio.Event()

    def attach(self) -> None:
        """Call it from trio, before any other thread reads the time."""
        self._clock = trio.lowlevel.current_clock()

    def now(self) -> float:
        paused_s, stands_at = self._state
        if stands_at is not None:
            return stands_at
        return (trio.current_time() if self._clock is None else self._clock.current_time()) - paused_s

    def stop(self) -> None:
        paused_s, _ = self._state
        self._restarted = trio.Event()
        self._state = (paused_s, self.now())

    def restart(self) -> None:
        self._state = (trio.current_time() - self.now(), None)
        self._restarted.set()

    async def sleep_until(self, time: float) -> None:
        while True:
            paused_s, stands_at = self._state
            if stands_at is not None:
                await self._restarted.wait()
                continue
            await trio.sleep_until(time + paused_s + _ROUNDING_S if paused_s else time)
            if self._state == (paused_s, None):
                return
