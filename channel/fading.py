"""This module computes Es/N0 as a function of time."""

import math
from bisect import bisect_right

from .channel_config import MAX_FADES, ChannelConfig, Fade
from .noise import rayleigh_gain_db


class Fading:
    """This gives Es/N0 at any time.

    Time is in the caller's unit, of which a block has `block` and a second has `second`.
    """

    def __init__(self, config: ChannelConfig, seed: int, *, block: float, second: float) -> None:
        self._seed = seed
        self._fades = [
            Fade(start * unit, length * unit, depth_db)
            for fades, unit in ((config.fades, block), (config.fades_s, second))
            for start, length, depth_db in fades
        ]
        self._coherence = (config.coherence or 0) * block or (config.coherence_s or 0) * second
        points = config.snr_log or config.snr_log_s
        unit = block if config.snr_log else second
        self._levels = [db for _, db in points] or [config.esn0_db]
        self._steps = [time * unit for time, _ in points[1:]]

    def add(self, fade: Fade) -> None:
        """Add a fade that starts now, and forget those that are over. Raise ValueError if too many are left."""
        lasting = [each for each in self._fades if each.start + each.length > fade.start]
        if len(lasting) >= MAX_FADES:
            raise ValueError(f"a channel takes at most {MAX_FADES} fades at once")
        self._fades = [*lasting, fade]

    def hold_level(self, esn0_db: float) -> None:
        """Put one steady level in place of the first, or of the log. Fades still apply on top of it."""
        self._steps = []
        self._levels = [esn0_db]

    def esn0_db_at(self, time: float) -> float:
        level = self._levels[bisect_right(self._steps, time)]
        if self._coherence:
            level += rayleigh_gain_db(self._seed, int(time // self._coherence))
        for fade in self._fades:
            if fade.start <= time < fade.start + fade.length:
                level -= fade.depth_db
        return level

    def next_change(self, time: float) -> float:
        if not (self._fades or self._steps or self._coherence):
            return math.inf
        step = bisect_right(self._steps, time)
        changes = [edge for start, length, _ in self._fades for edge in (start, start + length) if edge > time]
        changes += self._steps[step : step + 1]
        if self._coherence:
            changes.append((time // self._coherence + 1) * self._coherence)
        return min(changes, default=math.inf)
