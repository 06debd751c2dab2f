"""A source gives the transmitter's task its blocks, at the pace that a bitrate sets if there is one."""

import math
from dataclasses import replace

from ...measure.lateness import is_falling_behind
from ...measure.run_warnings import warn_of_backlog
from ...protocol.messages import PADDING
from ...protocol.supplies import Block, BlockSupply
from ..stopwatch import Stopwatch


class Source:
    """A source is a payload whose blocks each take `fill_s` to fill, one after another, whether or not the link keeps
    up.
    """

    def __init__(self, supply: BlockSupply, stopwatch: Stopwatch, fill_s: float = 0.0) -> None:
        self._stopwatch = stopwatch
        self._supply = supply
        self._fill_s = fill_s
        self._started: float | None = None
        self._filling_since = -math.inf
        self._backed_up = False

    def always_ready(self) -> BlockSupply | None:
        """Return the same blocks as a supply that needs no trio, or None if they come at times of their own."""
        return None if self._fill_s else self._supply

    def take(self, block: int) -> Block | None:
        if not self._fill_s:
            offered_at = self._first_bit_at()
            taken = self._supply.take(block)
            return taken if taken is None or offered_at is None else replace(taken, offered_at=offered_at)
        now = self._stopwatch.now()
        if self._started is None:
            self._started = self._filling_since = now
        offered_at = self._offered_at
        due = self._due
        if now < due and not self._has_ended:
            return None
        taken = self._supply.take(block)
        if taken is None or taken.kind == PADDING:
            return taken
        if not self._backed_up and is_falling_behind(now - due, now - self._started, self._fill_s):
            self._backed_up = True
            warn_of_backlog(now - due)
        self._filling_since = due
        return replace(taken, offered_at=offered_at)

    async def wait(self, *, data_in_flight: bool) -> bool:
        """Wait until `take` is worth trying again. Return False if the source is quiet, and padding should be sent."""
        await self._stopwatch.sleep_until(self._due)
        return True

    async def run(self) -> None:
        """Run whatever must go on in the background."""

    def _first_bit_at(self) -> float | None:
        """Return when the next block's first bit came, if it came at a time of its own."""
        return None

    @property
    def _due(self) -> float:
        return self._offered_at + self._fill_s

    @property
    def _offered_at(self) -> float:
        first_bit_at = self._first_bit_at()
        return self._filling_since if first_bit_at is None else max(self._filling_since, first_bit_at)

    @property
    def _has_ended(self) -> bool:
        """Return whether only padding is left, which takes no time to fill."""
        return False
