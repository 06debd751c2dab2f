"""This module holds what a user can change at the receiver while a link runs."""

import trio

from ..options.run_plan import RunPlan
from .stopwatch import Stopwatch


class Controls:
    """The controls own the pause and the choice of recovery.

    The channel's SNR and fades are changed through `ChannelControls`.
    """

    def __init__(self, plan: RunPlan) -> None:
        self.stopwatch = Stopwatch()
        self._pause_stops_time = not plan.payload.is_packets  # those keep coming, and they do wait
        self._recovery = plan.config.recovery.recovery
        self._resumed: trio.Event | None = None  # while it is paused

    @property
    def recovery(self) -> str:
        return self._recovery

    def choose_recovery(self, name: str) -> None:
        self._recovery = name

    @property
    def is_paused(self) -> bool:
        return self._resumed is not None

    def now(self) -> float:
        return self.stopwatch.now()

    def toggle_pause(self) -> None:
        if self._resumed is None:
            self._resumed = trio.Event()
            if self._pause_stops_time:
                self.stopwatch.stop()
        else:
            self._resumed.set()
            self._resumed = None
            if self._pause_stops_time:
                self.stopwatch.restart()

    async def wait_until_resumed(self) -> None:
        if self._resumed is not None:
            await self._resumed.wait()
