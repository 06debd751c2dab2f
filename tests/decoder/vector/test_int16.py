import itertools

import numpy as np
import pytest
import reference
from helpers import OTHER_PROCESSORS, SMALL, assert_runs_as_compiled_for, simulate
from numba import njit

from channel.compiled.lanes import load, store
from transceiver import Code, DecoderConfig, UsageError, decode, encode
from transceiver.code.permutors import permutors
from transceiver.decoder.algorithms.slide import Arrivals
from transceiver.decoder.sliding import SlidingWindowDecoder
from transceiver.decoder.vector.arithmetic import ARITHMETICS
from transceiver.decoder.vector.bcjr import Inputs, Outputs, bcjr
from transceiver.decoder.vector.odds import channel_odds, error_probability
from transceiver.decoder.window.state import new_window


@njit(_nrt=False)
def _pass(inputs, outputs, scratch):
    bcjr(inputs, outputs, scratch)


@njit(_nrt=False)
def _convert(llrs, gain, words, probabilities):
    store(words, 0, channel_odds(load(words, 0), llrs, 0, load(gain, 0)))
    store(probabilities, 0, error_probability(load(words, 0)))


def assert_bit_exact(size, spread, mean=0, **options):
    code = Code(block_size=size, **options)
    rng = np.random.default_rng(size)
    window = new_window(code, 1, arithmetic=ARITHMETICS["int16"])
    (p0, p1, p2) = permutors(code)
    words = rng.normal(mean, 32 * spread, (3, size)).clip(-5000, 5000).astype(int)  # unrelated, so contradictory
    slots = window.slot_of[:size]
    even = window.even_odds
    given = window.messages[0, 0]
    said = window.messages[0, 1]
    for row, places in enumerate((p0, p1, np.argsort(p2))):
        given[row, slots[places]] = words[row]
    edges = rng.integers(-3840, 1, (4, code.component.states), np.int16)
    expected = reference.max_log(words.clip(-640, 640), *edges[:2].astype(int), code.component)
    inputs = Inputs(*given, window.tables[0, 1], window.prior_b[0, 0], even, even, *edges[:2])
    _pass(inputs, Outputs(said, *edges[2:], True), window.scratch)
    for ours, theirs in zip((said[:, slots], *edges[2:]), expected, strict=True):
        assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("spread", [3, 1000])
@pytest.mark.parametrize(
    ("size", "options"),
    [(16, {}), (33, {}), (1500, {}), (1024, {"permutors": "qc"}), (300, {"component": "23/35/27"})],
)
def test_a_pass_equals_the_plain_integer_one(size, options, spread):
    assert_bit_exact(size, spread, **options)


@pytest.mark.parametrize("component", ["23/35/27", "2/4/1"])
def test_no_sum_overflows(component):
    """Every input at its cap, in every pattern of signs. The reference has unbounded integers."""
    for signs in itertools.product((-1, 0, 1), repeat=3):
        assert_bit_exact(300, 0, mean=640 * np.array(signs)[:, None], component=component)


def test_llrs_are_rounded_to_steps_and_capped():
    llrs = np.r_[0, 1, -1, 1 / 64, 3 / 64, 25, -1e30, np.linspace(-9, 9, 25)].astype(np.float32)
    words = np.zeros(32, np.int16)
    probabilities = np.zeros(16, np.float32)
    _convert(llrs, np.ones(16, np.float32), words, probabilities)
    assert words[:7].tolist() == [0, -32, 32, 0, -2, -640, 640]
    assert np.array_equal(words, np.round(-32 * llrs.clip(-20, 20)))
    exact = (1 / (1 + np.exp(np.abs(words) / 32))).reshape(2, 16).sum(axis=0)
    assert probabilities == pytest.approx(exact, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("processor", OTHER_PROCESSORS)
def test_other_processors_give_the_same_bits(processor):
    script = (
        "from decoder.vector.test_int16 import *; test_llrs_are_rounded_to_steps_and_capped()\n"
        "for spread in (3, 1000): assert_bit_exact(1024, spread, permutors='qc')\n"
        "test_every_sample_finds_its_slot(1056, 'int16')"
    )
    assert_runs_as_compiled_for(processor, script)


@pytest.mark.parametrize("size", [20, 1056, 1057])
@pytest.mark.parametrize("arithmetic", ["exact", "int16"])
def test_every_sample_finds_its_slot(size, arithmetic):
    llrs = np.random.default_rng(1).integers(-300, 300, (1, 3 * size)).astype(np.float32) / 32
    decoder = SlidingWindowDecoder(Code(block_size=size), DecoderConfig(arithmetic=arithmetic))
    decoder.admit(Arrivals(llrs, np.ones(1)))
    heard = decoder._window.channel[0].ravel()[decoder._window.slot_of]
    assert heard == pytest.approx(list(map(ARITHMETICS[arithmetic].message, llrs[0])), rel=1e-5)


def test_soft_output_is_in_llrs():
    code = Code(block_size=100)
    llrs = np.zeros((1, 3, 100))
    llrs[0, 0] = 1.5 - 3.0 * encode(np.eye(1, 100), code)[0, 0]
    assert np.array_equal(decode(llrs, code, DecoderConfig(arithmetic="int16"), soft=True), llrs[:, 0])


def test_it_stops_early_finds_stalls_and_recovers():
    run = {**SMALL, "arithmetic": "int16", "ebn0": 0.9, "fade": [(20, 3, 8)], "blocks": 60}
    none, resync, retransmit, repeat = (simulate(**run, recovery=r) for r in ("none", "resync", "retransmit", "repeat"))
    assert none.flagged_blocks >= none.block_errors > 30
    assert 0 < resync.block_errors < 12
    assert retransmit.bit_errors == repeat.bit_errors == 0
    assert simulate(**run | {"fade": None}).mean_iterations < 1.5


def test_an_unknown_arithmetic_is_refused():
    with pytest.raises(UsageError, match="exact or int16"):
        DecoderConfig(arithmetic="int8")
