"""The channel as a trio task."""

from collections.abc import Awaitable, Callable

import trio

from .medium import Header, Medium, Reception, Signal


class Pace:
    """Slows channel time down to `blocks_per_second`, so that a person can watch, and pauses it."""

    def __init__(self, blocks_per_second: float | None = None) -> None:
        self.blocks_per_second = blocks_per_second
        self._resumed: trio.Event | None = None
        self._busy_until = 0.0

    @property
    def paused(self) -> bool:
        return self._resumed is not None

    def toggle_pause(self) -> None:
        if self._resumed is None:
            self._resumed = trio.Event()
        else:
            self._resumed.set()
            self._resumed = None

    async def elapse(self, blocks: float) -> None:
        if self.blocks_per_second is not None:
            self._busy_until = max(self._busy_until + blocks / self.blocks_per_second, trio.current_time())
            await trio.sleep_until(self._busy_until)
        if self._resumed is not None:
            await self._resumed.wait()


async def run_channel(
    medium: Medium,
    signals: trio.abc.ReceiveChannel[Signal[Header]],
    send: Callable[[Reception[Header]], Awaitable[None]],
    pace: Pace,
) -> None:
    """Carry signals until they end."""
    async for signal in signals:
        await pace.elapse(len(signal.bits) * signal.duration)
        await send(medium.carry(signal))
