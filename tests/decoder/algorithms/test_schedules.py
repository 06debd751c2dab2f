import itertools

import numpy as np
import pytest
import reference
from helpers import SMALL, simulate

from transceiver import Code, DecoderConfig, UsageError, decode, encode, trace
from transceiver.code.permutors import permutors
from transceiver.decoder.algorithms.slide import Arrivals
from transceiver.decoder.sliding import SlidingWindowDecoder
from transceiver.options.definitions import OPTIONS
from transceiver.study.sweeps.frames import Frame
from transceiver.study.sweeps.point import Point


def noisy_llrs(code, blocks, variance):
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (blocks, code.block_size))
    symbols = 1 - 2.0 * encode(bits, code)
    return bits, 2 * (symbols + rng.normal(0, variance**0.5, symbols.shape)) / variance


PAPERS_DELAYS = np.repeat([[0], [0], [1], [1]], 53, axis=1)


@pytest.mark.parametrize("cap", [20, 7])
@pytest.mark.parametrize("schedule", ["paper", "cleared"])
def test_the_uniform_schedules_match_a_plain_decoder(schedule, cap):
    code = Code(block_size=53)
    _, llrs = noisy_llrs(code, 7, 1.7)
    decoder = SlidingWindowDecoder(code, DecoderConfig(schedule=schedule, iterations=2, message_cap=cap))
    samples = llrs.reshape(7, -1).astype(np.float32)
    plain = reference.window_decode(llrs, permutors(code), PAPERS_DELAYS, 3, 2, cap, clears=schedule == "cleared")
    for expected, _ in plain:
        (decision,) = decoder.decode(Arrivals(samples[decoder.window_end :], np.ones(7)), limit=1)
        assert np.abs(decoder.decision_llrs(decision.block) - expected).max() < 0.01
        assert decision.mean_abs_llr == pytest.approx(np.minimum(np.abs(expected), 20).mean(), abs=0.01)
        assert decision.iterations == 2


@pytest.mark.parametrize("schedule", ["paper", "cleared"])
def test_an_extension_clears_the_messages_as_the_plain_decoder_does(schedule):
    code = Code(block_size=53)
    _, llrs = noisy_llrs(code, 14, 0.7)
    llrs[3] /= 20
    config = DecoderConfig(schedule=schedule, iterations=1, window=3, max_window=5, span=2, threshold=6)
    decoder = SlidingWindowDecoder(code, config)
    samples = llrs.reshape(14, -1).astype(np.float32)
    plain = reference.window_decode(
        llrs, permutors(code), PAPERS_DELAYS, 3, 1, 20, clears=schedule == "cleared", widest=5, span=2, threshold=6
    )
    widths = []
    for expected, width in plain:
        (decision,) = decoder.decode(Arrivals(samples[decoder.window_end :], np.ones(14)), limit=1)
        assert decision.width == width
        assert np.abs(decoder.decision_llrs(decision.block) - expected).max() < 0.02
        widths.append(width)
    assert {(5, 5), (5, 3)} <= set(itertools.pairwise(widths))  # into blocks that were taken in before, and back


def test_a_restart_leaves_no_kept_message():
    code = Code(block_size=53)
    samples = noisy_llrs(code, 6, 1.7)[1].reshape(6, -1).astype(np.float32)
    used, fresh = (SlidingWindowDecoder(code, DecoderConfig(schedule="paper", iterations=1)) for _ in range(2))
    used.decode(Arrivals(-samples, np.ones(6)), limit=1)
    for decoder in (used, fresh):
        decoder.restart(1)
        decoder.decode(Arrivals(samples, np.ones(6)), limit=1)
    assert np.array_equal(used.decision_llrs(1), fresh.decision_llrs(1))


def test_the_library_decodes_what_it_encodes():
    code = Code(block_size=501)
    bits, llrs = noisy_llrs(code, 40, 1.1)
    assert ((llrs[:, 0] < 0) != bits).mean() > 0.1
    assert np.array_equal(decode(llrs, code)[:-1], bits[:-1])
    assert np.array_equal(decode(np.inf * (1 - 2.0 * encode(bits, code)), code), bits)
    assert decode([], code).shape == (0, 501)


@pytest.mark.parametrize(
    ("call", "values", "cause"),
    [(encode, [2] * 16, "0 or 1"), (encode, [0] * 17, "whole"), (decode, [np.nan] * 48, "NaN"), (decode, [1], "whole")],
)
def test_the_library_names_bad_input(call, values, cause):
    with pytest.raises(UsageError, match=cause):
        call(values, Code(block_size=16))


@pytest.mark.parametrize("schedule", ["paper", "fast"])
def test_the_waterfall_is_where_the_paper_has_it(schedule):
    assert simulate(ebn0=0.04, recovery="none", blocks=100, schedule=schedule).ber < 1e-5
    assert simulate(ebn0=-0.5, recovery="none", blocks=20, schedule=schedule).ber > 0.05


def test_extension_prevents_stalls_and_is_rare():
    fixed, extending = (simulate(**SMALL, max_window=w, ebn0=0.4, recovery="resync", blocks=12_000) for w in (6, 12))
    assert fixed.mean_window == 6
    assert 6 < extending.mean_window < 6.2
    assert extending.resyncs < fixed.resyncs


def frame_errors(frame, blocks, **options):
    point = Point.from_options(**options, blocks=blocks)
    return Frame(point, point.frame_config(frame)).run()


BAD_DRAW = SMALL | {"ebn0": 0.8, "code_seed": 3}


@pytest.mark.parametrize(
    ("options", "frame", "block"),
    [
        (BAD_DRAW, 2, 187),
        (BAD_DRAW, 10, 892),
        (BAD_DRAW, 13, 543),
        (BAD_DRAW, 22, 259),
        ({"preset": "low-latency-2", "ebn0": 0.6}, 28, 256),
    ],
)
def test_fast_does_not_stop_on_wrong_bits_that_a_later_block_overturns(options, frame, block):
    """In each frame the target and the next block agree on a few wrong bits, and both look sure."""
    assert not any(frame_errors(frame, block + 3, **options))


@pytest.mark.parametrize(("frame", "block"), [(68, 105), (105, 13), (198, 29), (392, 30)])
def test_the_papers_schedule_does_not_lock_in_a_wrong_word(frame, block):
    """In each of these frames of Table I, that block stalls if the messages about u are kept at a shift."""
    assert not any(frame_errors(frame, block + 6, **SMALL, ebn0=0.8, schedule="paper"))


def test_fast_spends_no_more_iterations_on_a_stall_than_its_help_says():
    stalled = trace(**SMALL, ebn0=0.1, iterations=5, blocks=60)
    assert 5 < max(stalled.iterations) <= 3 * 5
    assert "up to three times as many" in OPTIONS["iterations"].help


def test_fast_does_less_work_for_no_more_errors():
    paper, fast = (simulate(**SMALL, ebn0=0.3, recovery="resync", blocks=3000, schedule=s) for s in ("paper", "fast"))
    assert paper.resyncs > 10
    assert fast.resyncs <= paper.resyncs + 2 * paper.resyncs**0.5
    assert fast.mean_iterations < paper.mean_iterations / 5


def test_the_soft_ber_stop_saves_iterations():
    full, stopped = (simulate(**SMALL, ebn0=1.5, blocks=40, schedule="paper", stop_ber=gamma) for gamma in (0, 5e-8))
    assert full.mean_iterations == 20
    assert stopped.mean_iterations < 4
    assert stopped.bit_errors == 0


def test_vertical_iterations_help_a_short_schedule():
    options = {**SMALL, "ebn0": 1, "blocks": 30, "schedule": "paper", "iterations": 1, "recovery": "none"}
    assert simulate(**options, vertical_iterations=6).bit_errors < simulate(**options).bit_errors


@pytest.mark.parametrize("size", [16, 17, 23, 500])
def test_decisions_are_packed_first_bit_highest_and_padded_with_zeros(size):
    code = Code(block_size=size)
    ones = np.ones((2, size), np.uint8)
    ones[:, 1] = 0
    llrs = (10 - 20.0 * encode(ones, code)).reshape(2, -1).astype(np.float32)
    decoder = SlidingWindowDecoder(code, DecoderConfig(window=2))
    (decision,) = decoder.decode(Arrivals(llrs, np.ones(2)), limit=1)
    assert decision.data == decoder.peek(1).data == np.packbits(ones[0]).tobytes()
