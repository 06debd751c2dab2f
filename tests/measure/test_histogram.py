from collections import Counter

import pytest

from transceiver.measure.histogram import Latency, bucket


def test_percentiles_are_by_nearest_rank():
    assert Latency.of(Counter(range(1, 201))) == Latency(mean=100.5, p50=100, p99=198, max=200)
    assert Latency.of(Counter({3: 99, 9: 1})).p99 == 3
    assert Latency.of(Counter({3: 98, 9: 1})).p99 == 9
    assert Latency.of(Counter({3: 0})) == Latency()


@pytest.mark.parametrize(("value", "kept"), [(1234.5, 1230), (3.14159, 3.14), (0.00123456, 0.00123), (-1, 0)])
def test_values_keep_three_digits(value, kept):
    assert bucket(value) == kept
