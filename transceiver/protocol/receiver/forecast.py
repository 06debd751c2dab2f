"""This module forecasts the capacity that a transmission will meet, if it is asked for now.

All that the receiver knows is the latest capacity, and the answer comes a lag later. So it fits a line to how well the
capacity at one time has foretold that of a lag later. On a slow channel the slope is 1, and the forecast is the latest.
Under fading quicker than the lag the slope is 0, and the forecast is the mean.
"""

import math
from collections import deque
from typing import NamedTuple

_NO_VARIANCE = 1e-9
# A rise of more standard deviations than this is beyond what the line was fitted to, and is taken at its word.
# Fewer follow a step sooner, and are misled by the peaks of quick fading.
_OUT_OF_RANGE_SIGMAS = 3


class Prediction(NamedTuple):
    mean: float
    deviation: float


class _Reading(NamedTuple):
    time: int  # in symbols received
    capacity: float


class Forecast:
    """The forecast owns the readings of the last lag, and the moments of the fit in which x foretold y."""

    def __init__(self) -> None:
        self._time = 0
        self._readings: deque[_Reading] = deque()
        self._weight = 0.0
        self._x = self._y = self._xx = self._xy = self._yy = 0.0

    def learn(self, symbols: int, mean: float, at_end: float, *, lag: float, memory: float) -> None:
        """Learn from a transmission's mean capacity, and that at its end. `lag` and `memory` are in symbols."""
        readings = self._readings
        while len(readings) > 1 and readings[1].time <= self._time - lag:
            readings.popleft()
        earlier = readings[0].capacity if readings else at_end

        self._weight = self._weight * math.exp(-symbols / memory) + symbols
        share = symbols / self._weight
        self._x += share * (earlier - self._x)
        self._y += share * (mean - self._y)
        self._xx += share * (earlier * earlier - self._xx)
        self._xy += share * (earlier * mean - self._xy)
        self._yy += share * (mean * mean - self._yy)

        self._time += symbols
        readings.append(_Reading(self._time, at_end))

    def given(self, latest: float) -> Prediction:
        x_variance = self._xx - self._x**2
        y_variance = self._yy - self._y**2
        covariance = self._xy - self._x * self._y
        if latest > self._x + _OUT_OF_RANGE_SIGMAS * math.sqrt(max(x_variance, 0)):
            return Prediction(latest, 0.0)
        if x_variance < _NO_VARIANCE:  # no line can be fitted yet
            return Prediction(latest, 0.0) if y_variance < _NO_VARIANCE else Prediction(self._y, math.sqrt(y_variance))
        slope = min(max(covariance / x_variance, 0), 1)
        unexplained = y_variance - 2 * slope * covariance + slope**2 * x_variance
        on_the_line = self._y + slope * (latest - self._x)
        least = max(latest * slope / 2, _NO_VARIANCE)  # near zero, a line can pass below it
        return Prediction(max(on_the_line, least), math.sqrt(max(unexplained, 0)))
