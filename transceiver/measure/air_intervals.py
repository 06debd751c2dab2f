"""Intervals of air time."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .tally import Tally

_ROUNDING = 1e-3  # of a symbol


class AirInterval(NamedTuple):
    """`report` gets the running tally at the first decision on or after each multiple of `symbols`."""

    symbols: float
    report: Callable[[Tally], None]

    def next_end(self, air_now: float) -> float:
        return (math.floor((air_now + 2 * _ROUNDING) / self.symbols) + 1) * self.symbols - _ROUNDING
