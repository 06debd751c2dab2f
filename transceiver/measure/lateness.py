"""This module tells whether a link keeps up with the wall clock."""

import math

MAX_LAG_S = 1.0  # how much lost time a pace makes up for
_LATE_S = 0.02  # less would count the scheduler's jitter


def is_falling_behind(lag_s: float, elapsed_s: float, step_s: float) -> bool:
    """Return whether a lag is more than a brief delay, or a retransmission, would explain."""
    return lag_s > max(0.05, 4 * step_s, elapsed_s / 10)


class LatenessDetector:
    """This tells whether a link in real time delivers its blocks when the timeline says."""

    def __init__(self, symbol_rate: float) -> None:
        self._symbol_rate = symbol_rate
        self._origin = math.inf  # of the timeline on the wall clock, going by the promptest delivery

    def is_behind(self, air_symbols: float, now: float) -> bool:
        """Return whether this delivery is over 20 ms late on the wall clock."""
        origin = now - air_symbols / self._symbol_rate
        self._origin = max(min(self._origin, origin), origin - MAX_LAG_S)
        return origin > self._origin + _LATE_S
