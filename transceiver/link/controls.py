"""What a user can change at the receiver while a link runs."""

import trio


class Controls:
    """Owns the pause, and the choice of recovery. The channel's SNR and fades are the `Air`'s."""

    def __init__(self, recovery: str) -> None:
        self._recovery = recovery
        self._resumed: trio.Event | None = None  # while it is paused
        self._pauses_and_resumes = 0

    @property
    def recovery(self) -> str:
        return self._recovery

    def choose_recovery(self, name: str) -> None:
        self._recovery = name

    @property
    def is_paused(self) -> bool:
        return self._resumed is not None

    @property
    def pauses_and_resumes(self) -> int:
        return self._pauses_and_resumes

    def toggle_pause(self) -> None:
        self._pauses_and_resumes += 1
        if self._resumed is None:
            self._resumed = trio.Event()
        else:
            self._resumed.set()
            self._resumed = None

    async def wait_until_resumed(self) -> None:
        if self._resumed is not None:
            await self._resumed.wait()
