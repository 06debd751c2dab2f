import math

import numpy as np
import pytest

from channel import bpsk_capacity, esn0_from_ebn0, noise_variance, shannon_limit_ebn0_db, uncoded_ber
from channel.channel_config import ChannelConfig, Fade
from channel.medium import Medium, Signal
from channel.noise import add_noise


def gaussian(seed, position, count):
    samples = np.zeros(count, np.float32)
    add_noise(samples, np.ones(1), seed, position)
    return samples


def test_rate_one_third_at_zero_db():
    esn0_db = esn0_from_ebn0(0, 1 / 3)
    assert esn0_db == pytest.approx(-4.77, abs=0.005)
    assert noise_variance(esn0_db) == pytest.approx(1.5)
    assert uncoded_ber(esn0_db) == pytest.approx(0.207, abs=5e-4)
    heard = Medium(ChannelConfig(esn0_db=esn0_db), 1).carry(Signal(None, np.zeros((1, 10**6), np.uint8), 0, 0))
    llrs = 2 * heard.samples / heard.variances[0]
    assert heard.flips[0] / 10**6 == pytest.approx(0.207, abs=0.002)
    assert llrs.mean() > 0
    assert llrs.var() == pytest.approx(2 * llrs.mean(), rel=0.01)


@pytest.mark.parametrize(("rate", "limit_db"), [(1 / 3, -0.495), (1 / 2, 0.187), (2 / 3, 1.059)])
def test_shannon_limits_are_the_textbook_ones(rate, limit_db):
    assert shannon_limit_ebn0_db(rate) == pytest.approx(limit_db, abs=0.002)


def test_capacity_at_the_extremes():
    assert bpsk_capacity(math.inf) == 1
    assert bpsk_capacity(-30) == pytest.approx(1e-3 / math.log(2), rel=0.01)


def test_noise_is_gaussian_into_the_tail_and_uncorrelated():
    noise = gaussian(3, 0, 4_000_000).astype(float)
    for sigmas in (1, 2, 3, 4):
        expected = len(noise) * math.erfc(sigmas / math.sqrt(2))
        assert abs((abs(noise) > sigmas).sum() - expected) < 4 * math.sqrt(expected)
    for lag in (1, 2, 1 << 15, 1 << 16):
        assert abs(np.corrcoef(noise[lag:] ** 2, noise[:-lag] ** 2)[0, 1]) < 0.003
        assert abs(np.mean(noise[lag:] * noise[:-lag])) < 0.003


@pytest.mark.parametrize("chunk", [0, 9])
def test_a_seeds_noise_is_box_muller_on_the_words_of_sfc64(chunk):
    words = np.random.SFC64(np.random.SeedSequence(7, spawn_key=(1, chunk))).random_raw(1 << 15)
    first, second = words.astype("<u8").view("<u4").astype(np.float32).reshape(2, -1)
    radius = np.sqrt(-2 * np.log((first + np.float32(0.5)) * 2.0**-32, dtype=float))
    angle = (second * np.float32(2 * np.pi * 2**-32)).astype(float)
    expected = np.r_[radius * np.cos(angle), radius * np.sin(angle)]
    assert np.abs(gaussian(7, chunk << 16, 1 << 16) - expected).max() < 2e-6


def test_noise_depends_on_position_alone():
    assert np.array_equal(gaussian(1, 65_000, 70_000), gaussian(1, 0, 135_000)[65_000:])
    assert not np.array_equal(gaussian(1, 0, 10), gaussian(2, 0, 10))


def test_fades_and_traces_follow_channel_time():
    medium = Medium(ChannelConfig(esn0_db=0, fades=(Fade(2, 2, 4), Fade(3, 1, 1)), snr_log=((1, 5), (4, 7))), 1)
    assert [medium.esn0_db_at(time) for time in range(6)] == [5, 5, 1, 0, 7, 7]


def test_rayleigh_gain_is_exponential_and_holds_for_its_coherence_length():
    medium = Medium(ChannelConfig(esn0_db=0, coherence=3), 1)
    gains = 10 ** (np.array([medium.esn0_db_at(time) for time in range(9000)]).reshape(-1, 3) / 10)
    assert (gains == gains[:, :1]).all()
    assert gains.mean() == pytest.approx(1, abs=0.06)
    assert (gains < 0.1).mean() == pytest.approx(1 - math.exp(-0.1), abs=0.02)


def test_with_a_block_length_each_symbol_meets_the_snr_of_its_moment():
    config = ChannelConfig(esn0_db=10, symbol_rate=1000, fades=(Fade(1, 0.5, 10),), fades_s=(Fade(0.39, 0.02, 20),))
    heard = Medium(config, 1, block_symbols=200, by_symbol=True).carry(
        Signal(None, np.zeros((3, 100), np.uint8), 150, 150)
    )
    assert heard.variances == pytest.approx([0.05, 0.5, 0.05])
    assert np.array(heard.changes) == pytest.approx(np.array([(0, 50, 0.5), (1, 50, 0.05), (2, 40, 5), (2, 60, 0.05)]))
    variances = np.repeat([0.05, 0.5, 0.05, 5, 0.05], [50, 100, 90, 20, 40])
    assert heard.samples.ravel() == pytest.approx(1 + gaussian(1, 150, 300) * variances**0.5, abs=1e-5)


@pytest.mark.parametrize("by_symbol", [False, True])
def test_the_start_picks_the_snr_and_the_position_the_noise(by_symbol):
    medium = Medium(ChannelConfig(esn0_db=10, fades=(Fade(5, 1, 10),)), 1, 100, by_symbol=by_symbol)
    heard = medium.carry(Signal(None, np.zeros((3, 100), np.uint8), 7, 400))
    assert heard.variances == pytest.approx([0.05, 0.5, 0.05])
    assert heard.samples[0] == pytest.approx(1 + gaussian(1, 7, 100) * 0.05**0.5, abs=1e-5)
