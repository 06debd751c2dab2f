"""A user's own schedule."""

import copy
import pickle
import runpy

import numpy as np
import pytest
from helpers import ROOT, counts, simulate, traced
from hypothesis import given, settings
from links import links

from transceiver import Code, DecoderConfig, StreamDecoder, UsageError, decode, encode, plot, run_link, sweep, trace
from transceiver.schedules import Extend, Schedule

TINY = {"block_size": 96, "window": 3, "ebn0": 1, "blocks": 5}


class Uniform(Schedule):
    """The paper's schedule, with any number of iterations and any span."""

    def __init__(self, iterations=20, span=3):
        self.iterations = iterations
        self.span = span

    def decode(self, window):
        for block in window.blocks:
            (window.clear if window.is_extended else window.clear_information)(block)
        for _ in range(self.iterations):
            for block in [*window.blocks, *reversed(window.blocks)]:
                window.visit(block)
        is_weak = any(window.mean_abs_llr(block) < 10 for block in window.blocks[: self.span])
        return Extend() if window.can_extend and is_weak else None


def doing(deed):
    class Mine(Schedule):
        def decode(self, window):
            return deed(window)

    return Mine


@settings(max_examples=25)
@given(links())
def test_a_copy_of_the_papers_schedule_gives_its_rows_on_any_link(options):
    options |= {"look_back": 0, "threshold": 10}
    if options["modulation"] != "bpsk" or options["rate"] not in ("1/3", "1/5"):  # `paper` has a second test there
        options["max_window"] = options["window"]
    rows, summary = traced(**options | {"schedule": Uniform(5, (options["window"] + 1) // 2)})
    expected_rows, expected = traced(**options | {"schedule": "paper"})
    assert rows == expected_rows
    assert counts(summary) == counts(expected)


def test_the_example_is_algorithm_one_in_a_sweep_a_trace_and_the_codec():
    mine = runpy.run_path(str(ROOT / "demos" / "own_algorithm_one.py"))["AlgorithmOne"]
    options = {"block_size": 96, "window": 6, "max_window": 12, "ebn0": 0.8, "blocks": 30}
    own, paper = sweep(schedule=[mine, "paper"], frames=4, results="r.csv", **options)
    assert own["mean_window"] > 6
    assert all(own[name] == paper[name] for name in ("bit_errors", "mean_window", "mean_iterations"))
    assert plot([own, paper]).containers[0].get_label() == "AlgorithmOne schedule"
    assert trace(results="r.csv", point=own["point"], schedule=mine, frame=1).bit_errors == (
        trace(schedule="paper", frame=1, **options).bit_errors
    )
    with pytest.raises(UsageError, match="give that again"):
        trace(results="r.csv", point=own["point"])

    code = Code(block_size=96)
    llrs = 1 - 2.0 * encode(np.zeros(96 * 8), code) + np.random.default_rng(1).normal(0, 1.4, (8, 3, 96))
    soft = [decode(llrs, code, DecoderConfig(window=4, schedule=each), soft=True) for each in (mine, "paper")]
    assert np.array_equal(*soft)


@pytest.mark.parametrize("arithmetic", ["exact", "int16"])
def test_extrinsics_are_without_the_channel_and_add_up_to_the_decision(arithmetic):
    code = Code(block_size=100)
    llrs = np.random.default_rng(2).normal(0, 1, (3, 3, 100))
    seen = []

    def look(window):
        if window.blocks[0] == 0:
            seen.append(window.extrinsics(0))
            window.visit(0, 2)
            seen.append(window.llrs(0))
            window.set_extrinsics(0, window.extrinsics(0))
            seen.append(window.llrs(0))
            given = np.zeros((2, 3, 100))
            given[0, 0] = np.linspace(-3, 3, 100)
            given[1, 0] = 0.5
            window.set_extrinsics(0, given)
            seen.extend([window.llrs(0), window.mean_abs_llr(0), window.soft_ber(0)])

    decode(llrs, code, DecoderConfig(schedule=doing(look), arithmetic=arithmetic))
    fresh, before, after, decided, mean, soft_ber = seen
    expected = llrs[0, 0] + np.linspace(-3, 3, 100) + 0.5
    close = {"abs": 0.06 if arithmetic == "int16" else 1e-3}
    assert fresh == pytest.approx(np.zeros((2, 3, 100)), **close)
    assert after == pytest.approx(before, **close)
    assert decided == pytest.approx(expected, **close)
    assert (mean, soft_ber) == pytest.approx((abs(expected).mean(), (1 / (1 + np.exp(abs(expected)))).mean()), **close)


def test_the_past_is_what_look_back_keeps_and_a_restart_makes_a_fresh_copy():
    class Counting(Schedule):
        calls = 0

        def decode(self, window):
            self.calls += 1
            seen.append((self.calls, list(window.past), window.blocks[0]))

    seen = []
    simulate(**TINY | {"blocks": 7}, schedule=Counting(), look_back=2, recovery="resync", failures=1)
    assert seen == [(1, [], 0), (2, [0], 1), (3, [0, 1], 2), (1, [], 5), (2, [5], 6)]


@pytest.mark.parametrize(
    ("deed", "cause"),
    [
        (lambda window: window.visit(3), "block 3, which is outside 0 to 2"),
        (lambda window: window.clear(-1), "block -1"),
        (lambda window: window.llrs(10**30), "outside 0 to 2"),
        (lambda window: window.visit(1.0), "no whole number"),
        (lambda window: window.visit(0, -1), "iterations -1"),
        (lambda window: window.set_extrinsics(0, np.zeros((2, 3, 97))), r"shape \(2, 3, 97\)"),
        (lambda window: window.set_extrinsics(0, np.full((2, 3, 96), np.nan)), "NaN"),
        (lambda window: Extend(), "can_extend"),
        (lambda window: True, "returned True"),
    ],
)
def test_a_wrong_call_names_the_users_class(deed, cause):
    with pytest.raises(UsageError, match=f"the schedule Mine .*{cause}"):
        run_link(schedule=doing(deed), **TINY)


def test_a_window_is_of_no_use_once_decode_has_returned():
    kept = []
    run_link(schedule=doing(kept.append), recovery="none", **TINY)
    for use in (lambda: kept[0].visit(0), lambda: kept[-1].llrs(4), lambda: kept[0].blocks):
        with pytest.raises(UsageError, match="Mine used a window after decode had returned"):
            use()


def test_an_error_on_a_worker_is_told_with_its_line():
    with pytest.raises(UsageError, match=r"the schedule Mine@\w+ raised ZeroDivisionError.*test_schedules.py, line"):
        sweep(schedule=doing(lambda window: 1 / 0), frames=1, workers=1, **TINY)


@pytest.mark.parametrize("settings", [{}, {"schedule": Uniform(2)}])
def test_a_deep_copy_of_a_stream_decoder_is_independent(settings):
    code = Code(block_size=200)
    bits = np.random.default_rng(3).integers(0, 2, 4000)
    llrs = 4 - 8.0 * encode(bits, code).reshape(20, -1)
    decoder = StreamDecoder(code, DecoderConfig(**settings))
    first = decoder.push(llrs[:7].ravel())
    twin = copy.deepcopy(decoder)
    decoder.push(-llrs[7:].ravel())
    assert np.array_equal(np.concatenate([first, twin.push(llrs[7:].ravel()), twin.flush()]), bits)
    with pytest.raises(UsageError, match="cannot be pickled"):
        pickle.dumps(decoder)
