import math
from dataclasses import replace

import numpy as np
import pytest

from channel import bpsk_capacity
from channel.medium import Change, Reception
from transceiver.link.tcp.versions import one_noise_level_each
from transceiver.measure.channel_log import conditions_of
from transceiver.protocol.messages import DATA, Header
from transceiver.protocol.receiver.demapper import demap

RECEPTION = Reception(
    Header(0, 0, 0, DATA, 0.0), np.ones((2, 4), np.float32), [0.5, 5.0], [0, 0], (Change(0, 1, 0.05),)
)


@pytest.mark.parametrize("reception", [RECEPTION, one_noise_level_each(RECEPTION)])
def test_each_llr_is_2y_over_its_own_variance_even_for_a_receiver_of_version_1(reception):
    soft = demap(reception)
    assert soft.values * soft.gains[:, None] == pytest.approx(np.array([[4, 40, 40, 40], [0.4] * 4]))


def test_the_receiver_and_the_meter_both_take_the_mean_over_the_symbols():
    """One symbol at 0 dB and three at 10 dB."""
    met = conditions_of(RECEPTION)[0]
    assert met.capacity == pytest.approx((bpsk_capacity(0) + 3 * bpsk_capacity(10)) / 4)
    assert demap(RECEPTION).estimates[0].capacity == met.capacity
    assert (met.gaussian_capacity, met.esn0_db) == pytest.approx(((1 + 3 * math.log2(11)) / 4, 7.5))


def test_the_last_variance_is_that_of_each_transmissions_last_symbol():
    assert [estimate.last_variance for estimate in demap(RECEPTION).estimates] == [0.05, 5.0]


def test_no_llr_depends_on_the_other_transmissions_of_its_batch():
    samples = np.random.default_rng(1).normal(size=(2, 4)).astype(np.float32)
    together = demap(replace(RECEPTION, samples=samples, variances=[0.5, 0.37]))
    alone = demap(Reception(RECEPTION.header, samples[1:], [0.37], [0]))
    assert (together.values[1].tolist(), together.gains[1]) == (alone.values[0].tolist(), alone.gains[0])
