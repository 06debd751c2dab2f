"""Whether a link in real time delivers its blocks when the timeline says."""

import math

from .tally import Tally

MAX_LAG_S = 1.0  # how much lost time a pace makes up for
_LATE_S = 0.02


class Punctuality:
    def __init__(self, symbol_rate: float) -> None:
        self._symbol_rate = symbol_rate
        self.reset()

    def reset(self) -> None:
        self._origin = math.inf  # of the timeline on the wall clock, going by the promptest delivery

    def count(self, tally: Tally, blocks: int, now: float) -> None:
        origin = now - tally.air_symbols / self._symbol_rate
        self._origin = max(min(self._origin, origin), origin - MAX_LAG_S)
        tally.real_time_blocks += blocks
        tally.blocks_behind += blocks * (origin > self._origin + _LATE_S)
