"""Several paced links that keep in step on the air clock, even on a machine that cannot keep up with them all."""

import trio


class Convoy:
    """Owns how far each member has come."""

    def __init__(self) -> None:
        self._times: dict[object, int] = {}
        self._moved = trio.Event()

    def add(self, member: object) -> None:
        self._times[member] = 0

    def remove(self, member: object) -> None:
        del self._times[member]
        self._tell_others()

    async def keep_step(self, member: object, time: int, most_ahead: int) -> None:
        """Until the member may go on from this time."""
        self._times[member] = time
        self._tell_others()
        while time - min(self._times.values()) > most_ahead:
            await self._moved.wait()

    def _tell_others(self) -> None:
        self._moved.set()
        self._moved = trio.Event()
