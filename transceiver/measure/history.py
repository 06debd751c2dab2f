"""This module keeps the course of a run in flat memory, however long the run is."""

from .status import next_multiple
from .tally import Tally

MAX_SAMPLES = 256


class RunHistory:
    """This holds running tallies, evenly spaced on the air clock.

    When it is full, it drops every other one and doubles the spacing. They are totals, so no count is lost by that.
    """

    def __init__(self, first_spacing: float) -> None:
        self._spacing = first_spacing  # in symbols
        self.samples: list[Tally] = []

    def next_end(self, air_now: float) -> float:
        return next_multiple(self._spacing, air_now)

    def report(self, tally: Tally) -> None:
        self.samples.append(tally)
        if len(self.samples) >= MAX_SAMPLES:
            self.samples = self.samples[1::2]
            self._spacing *= 2
