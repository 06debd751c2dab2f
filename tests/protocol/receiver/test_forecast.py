import math

import numpy as np
import pytest

from transceiver.protocol.receiver.forecast import Forecast


def taught(capacities, lag):
    forecast = Forecast()
    for capacity in capacities:
        forecast.learn(100, capacity, capacity, lag=lag, memory=1e12)
    return forecast


def test_a_steady_channel_is_foretold_with_no_doubt():
    assert taught([0.5] * 20, lag=300).given(0.5) == (0.5, 0.0)


def test_fading_quicker_than_the_lag_gives_the_mean_whatever_the_latest():
    """Uniform from 0 to 1, whose deviation is 1/√12."""
    forecast = taught(np.random.default_rng(1).random(20_000), lag=300)
    for latest in (0.1, 0.9):
        assert forecast.given(latest) == pytest.approx((0.5, 1 / math.sqrt(12)), abs=0.015)


@pytest.mark.parametrize(("lag", "steps"), [(0, 1), (300, 4)])
def test_the_latest_counts_by_the_correlation_across_the_lag(lag, steps):
    """A Gauss-Markov channel: each step keeps 0.9 of the last one's distance from 5, and the deviation is 1."""
    rng = np.random.default_rng(1)
    capacities = [5.0]
    for noise in rng.normal(0, math.sqrt(1 - 0.9**2), 40_000):
        capacities.append(5 + 0.9 * (capacities[-1] - 5) + noise)
    correlation = 0.9**steps
    expected = (5 + 2 * correlation, math.sqrt(1 - correlation**2))
    assert taught(capacities, lag).given(7) == pytest.approx(expected, abs=0.05)
