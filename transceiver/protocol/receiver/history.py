"""This module keeps what the channel has lately carried. `--rate auto` looks as far back as it must look ahead."""

from collections import deque
from typing import NamedTuple

_MOST_STRETCHES = 4096  # more than two round trips of blocks
_CAPACITY_BEFORE_THE_RUN = 1 / 3  # the code's own rate


class Recent(NamedTuple):
    """These figures describe the recent capacity."""

    mean: float
    greatest_rise: float


class History:
    """The history owns the stretches of air that had one capacity each, as (symbols, capacity), the newest first."""

    def __init__(self) -> None:
        self._stretches: deque[tuple[int, float]] = deque(maxlen=_MOST_STRETCHES)

    def add(self, symbols: int, capacity: float) -> None:
        if self._stretches and self._stretches[0][1] == capacity:
            symbols += self._stretches.popleft()[0]
        self._stretches.appendleft((symbols, capacity))

    def recent(self, symbols: float, latest: float) -> Recent:
        """Describe the last so many symbols, or all if there were fewer. `latest` is the capacity at their end."""
        heard = 0.0
        information = 0.0
        greatest_rise = 0.0
        best_since = latest
        for length, capacity in self._stretches:
            taken = min(length, symbols - heard)
            heard += taken
            information += taken * capacity
            if capacity > best_since:
                best_since = capacity
            elif best_since - capacity > greatest_rise:
                greatest_rise = best_since - capacity
            if heard >= symbols:
                break
        return Recent(information / heard if heard else latest, greatest_rise)

    def symbols_that_carried(self, information: float) -> float:
        """Return how far back one must go to have heard so much information."""
        symbols = 0
        for length, capacity in self._stretches:
            if length * capacity >= information:
                return symbols + information / capacity
            symbols += length
            information -= length * capacity
        return symbols + information / _CAPACITY_BEFORE_THE_RUN
