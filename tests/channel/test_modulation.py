import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from channel import (
    capacity,
    gaussian_capacity,
    noise_variance,
    normal_approximation,
    shannon_limit_ebn0_db,
    uncoded_ber,
)
from channel.channel_config import ChannelConfig
from channel.medium import Medium, Signal
from channel.modulation import BPSK, MODULATIONS, Modulation
from channel.modulation.interleaver import scrambler, sources
from transceiver import UsageError, demap, modulate
from transceiver.protocol.stream_config import BITS_A_SYMBOL

QAM = [name for name in BITS_A_SYMBOL if name != "bpsk"]


def textbook_ber(points, esn0_db):
    """Cho and Yoon's closed form for Gray square QAM, 2002."""
    side = math.isqrt(points)
    total = 0.0
    distance = math.sqrt(1.5 * 10 ** (esn0_db / 10) / (points - 1))
    for k in range(1, side.bit_length()):
        for i in range(side - (side >> k)):
            weight = (-1) ** (i * 2 ** (k - 1) // side) * (2 ** (k - 1) - math.floor(i * 2 ** (k - 1) / side + 0.5))
            total += weight * math.erfc((2 * i + 1) * distance) / side
    return total / (side.bit_length() - 1)


def test_the_names_that_users_give_have_those_sizes():
    assert {name: MODULATIONS[name].bits for name in BITS_A_SYMBOL} == BITS_A_SYMBOL


def test_16qam_has_the_textbook_labels():
    assert (MODULATIONS["16qam"].levels * 10**0.5).tolist() == pytest.approx([3, 1, -3, -1])


@pytest.mark.parametrize("name", QAM)
@pytest.mark.parametrize("shift_db", [-10, 0])
def test_raw_ber_and_capacity_are_theorys_even_for_data_that_is_all_zeros(name, shift_db):
    modulation = MODULATIONS[name]
    esn0_db = 3 * modulation.bits + shift_db
    bits = np.zeros((1, 600_000), np.uint8)
    heard = Medium(ChannelConfig(esn0_db=esn0_db), 1).carry(Signal(None, bits, 0, 0, modulation))
    expected = textbook_ber(2**modulation.bits, esn0_db)
    assert uncoded_ber(esn0_db, name) == pytest.approx(expected, rel=1e-5)
    assert heard.flips[0] / bits.size == pytest.approx(expected, abs=4 * (expected / bits.size) ** 0.5)
    assert 2 * np.mean(heard.samples**2) == pytest.approx(1 + 10 ** (-esn0_db / 10), rel=0.01)
    llrs = modulation.demap(heard.samples, heard.sample_variances()).values
    carried = modulation.bits * (1 - np.logaddexp(0, -llrs).mean() / math.log(2))
    assert carried == pytest.approx(capacity(esn0_db, name), abs=0.004 * modulation.bits)


@pytest.mark.parametrize("name", [*QAM, "1024qam-16db"])
@pytest.mark.parametrize("esn0_db", [-20, 0, 15, 30, 60])
def test_the_demapper_equals_a_float64_reference(name, esn0_db):
    modulation = MODULATIONS[name]
    variance = noise_variance(esn0_db)
    rng = np.random.default_rng(1)
    count = 1001 * modulation.bits
    planes = modulation.bits // 2
    sent = modulation.modulate(rng.integers(0, 2, (1, count), np.uint8))
    samples = (sent + rng.normal(0, variance**0.5, sent.shape)).astype(np.float32)
    metrics = -((samples[0, :, None].astype(float) - modulation.levels) ** 2) / (2 * variance)
    is_one = [np.arange(2**planes) >> plane & 1 == 1 for plane in reversed(range(planes))]
    by_place = [np.logaddexp.reduce(metrics[:, ~one], 1) - np.logaddexp.reduce(metrics[:, one], 1) for one in is_one]
    exact = np.empty(count)
    exact[sources(count)] = np.ravel(by_place) * (1 - 2.0 * scrambler()[:count])
    assert modulation.demap(samples, np.array([[variance]])).values[0] == pytest.approx(exact, rel=1e-5, abs=2e-4)


@pytest.mark.parametrize("name", [*QAM, "1024qam-28db"])
def test_raw_errors_are_those_of_the_nearest_level(name):
    modulation = MODULATIONS[name]
    rng = np.random.default_rng(1)
    labels = rng.integers(0, len(modulation.levels), (2, 1001), np.uint8)
    samples = (modulation.levels_of(labels) + rng.normal(0, 0.5, labels.shape)).astype(np.float32)
    nearest = np.abs(samples[..., None] - modulation.levels).argmin(axis=2).astype(np.uint8)
    assert modulation.count_errors(samples, labels) == np.unpackbits(nearest ^ labels, axis=1).sum(axis=1).tolist()


@given(st.integers(0, 3000), st.none() | st.integers(16, 1000))
@example(48, 16)
def test_the_interleaver_is_a_permutation_at_any_length(count, block_size):
    assert sorted(sources(count, block_size)) == list(range(count))


def test_the_interleaver_and_the_scrambler_are_those_of_the_wire_page():
    """g is 7 for ten bits, 3 for four and 5 for eight."""
    assert sources(10).tolist() == sources(10, 16).tolist() == [0, 3, 6, 9, 2, 5, 8, 1, 4, 7]
    assert sources(8, 4).tolist() == [0, 3, 2, 1, 4, 5, 6, 7]
    assert sources(12, 4).tolist() == [0, 3, 2, 1, 4, 9, 6, 11, 8, 5, 10, 7]
    assert np.packbits(scrambler()[:32]).tobytes().hex() == "5f82c2d9"


@given(st.integers(2000, 30_000))
def test_no_stretch_of_bits_has_only_weak_places(count):
    is_strong = np.argsort(sources(count)) < count // 2
    in_twenty = np.convolve(is_strong, np.ones(20), "valid")
    assert 7 <= in_twenty.min() <= in_twenty.max() <= 13


@pytest.mark.parametrize("coded_bits", [2000, 3000, 4000])
def test_information_bits_get_the_most_reliable_places(coded_bits):
    """At Es/N0 = 10 dB, 16qam's first plane has a BER of (Q(√2) + Q(3√2)) / 2 = 0.0393, and its second twice that."""
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (100, coded_bits))
    symbols = modulate(bits, "16qam", block_size=1000)
    received = symbols + rng.normal(0, 0.05**0.5, (*symbols.shape, 2)) @ [1, 1j]
    wrong = (demap(received, 10, "16qam", block_size=1000) < 0) != bits
    assert wrong[:, :1000].mean() == pytest.approx(0.0393, rel=0.06)
    assert wrong.mean() == pytest.approx(1.5 * 0.0393, rel=0.04)


def test_qpsk_is_two_bpsks():
    assert capacity(3.0, "qpsk") == pytest.approx(2 * capacity(3 - 10 * math.log10(2)), abs=1e-4)
    assert shannon_limit_ebn0_db(1 / 2, "qpsk") == pytest.approx(0.187, abs=0.002)
    assert MODULATIONS["qpsk"].dispersion(0.5) == pytest.approx(2 * BPSK.dispersion(1.0), rel=1e-3)


@pytest.mark.parametrize("name", MODULATIONS)
def test_capacity_lies_under_shannons(name):
    assert all(0 < capacity(db, name) < gaussian_capacity(db) for db in (-20, 0, 10, 25))


def test_the_normal_approximation():
    """At Es/N0 = -2.82 dB, BPSK has C = 0.5 and V = 0.66. So Q((1000 - 950 + 5.48) / √1320) = 0.0634."""
    assert normal_approximation(950, 2000, 0.187 - 10 * math.log10(2)) == pytest.approx(0.0634, rel=0.01)


@pytest.mark.parametrize("name", BITS_A_SYMBOL)
def test_the_library_demaps_what_it_modulates(name):
    bits = np.random.default_rng(1).integers(0, 2, (3, 120))
    symbols = modulate(bits, name)
    assert symbols.shape == (3, 120 // BITS_A_SYMBOL[name])
    assert np.array_equal(demap(symbols, 40, name) < 0, bits)
    assert np.array_equal(demap(symbols, [[40], [40], [-99]], name) < -1, bits * [[1], [1], [0]])


def test_the_library_names_bad_input():
    with pytest.raises(UsageError, match="whole symbols"):
        modulate([0, 1, 1], "qpsk")
    with pytest.raises(UsageError, match="modulation must be"):
        demap([1j], 3, "auto")
    with pytest.raises(UsageError, match="block size"):
        modulate([0, 1], "qpsk", block_size=-2)


@pytest.mark.parametrize("columns", [1, 30_001])
def test_bpsk_in_one_pass_is_the_plain_three_steps(columns):
    rng = np.random.default_rng(1)
    bpsk = MODULATIONS["bpsk"]
    bits = rng.integers(0, 2, (5, 30_001), np.uint8)
    variances = rng.uniform(0.1, 2, (5, columns))
    (samples, flips) = bpsk.send(bits, variances, 3, 999)
    (plain, plain_flips) = Modulation.send(bpsk, bits, variances, 3, 999)
    assert np.array_equal(samples, plain)
    assert flips == plain_flips
