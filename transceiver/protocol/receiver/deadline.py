"""This module says what a deadline allows.

It runs from where a block's latency starts, and no step of recovery may overrun it.
"""

import math

from ..timeline import Timeline

_ROUNDING = 1e-6
_USUAL_REPAIR = 0.1  # of a first transmission


class Deadline:
    """The deadline answers questions about the timeline, and has no state of its own."""

    def __init__(self, timeline: Timeline, window: int) -> None:
        self._timeline = timeline
        self._window = window
        self._limit = timeline.timing.deadline
        self.is_set = self._limit is not None

    def _due(self, block: int) -> float:
        born = self._timeline.born(block)
        if self._limit is None or born is None:
            return math.inf
        scale = self._timeline.scale
        if scale is None:
            return born + self._limit.symbols
        return scale.time_at(scale.blocks_at(born) + self._limit.blocks) + _ROUNDING

    def has_passed(self, block: int) -> bool:
        return self._timeline.now > self._due(block)

    def allows_repair(self, block: int, symbols: int) -> bool:
        return self._timeline.start() + symbols + self._timeline.forward_flight <= self._due(block)

    def allows_resending(self, block: int) -> bool:
        """Return whether a block could be sent again in time, with a window of its own in a new epoch."""
        return self._timeline.forecast(block, block + self._window - 1) <= self._due(block)

    def allows_holding_back(self, block: int) -> bool:
        """Return whether a block could wait for one more block than has been asked for."""
        return self._timeline.arrival(self._timeline.granted) <= self._due(block)

    def widest_window(self, target: int, widest: int) -> int:
        """Return how far the window may grow without making the oldest undelivered block late."""
        timeline = self._timeline
        due = self._due(timeline.delivered)
        widths = range(widest, self._window, -1)
        return next((width for width in widths if timeline.arrival(target + width - 1) <= due), self._window)

    def repair_rounds(self, length: int) -> float:
        """Return how many rounds of repair a block has time for, while first transmissions have this length."""
        if self._limit is None:
            return math.inf
        timing = self._timeline.timing
        round_trip = timing.forward_flight.at(length) + timing.return_flight.at(length)
        spare = max(self._limit.at(length) - timing.least_latency(self._window, length), 0)
        # A request waits behind whole blocks.
        return spare // (length * (math.ceil(round_trip / length) + _USUAL_REPAIR))

    def longest_transmission(self, shortest: int) -> float:
        """Return the longest that the next first transmissions may be.

        Each block shares its spare time among those that its window still lacks.

        One that would be late even if they were the `shortest` has no say, or it would take them all down with it.
        """
        if self._limit is None or self._limit.blocks:
            return math.inf
        timeline = self._timeline
        window = self._window
        granted = timeline.granted
        start = timeline.start(granted)
        longest = (self._limit.symbols - timeline.timing.ready(0) - timeline.forward_flight) / window
        block = max(granted - window + 1, timeline.delivered)
        due = self._due(block)
        while due < math.inf:
            blocks_lacking = block + window - granted
            share = (due - timeline.forward_flight - start) / blocks_lacking
            if share >= shortest:
                longest = min(longest, share)
            block += 1
            due = self._due(block)
        return longest
