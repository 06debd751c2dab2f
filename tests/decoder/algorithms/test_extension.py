"""Algorithm 1, rule by rule. With w = 4 and τ = 2, a weak block 5 is in the span of targets 4 and 5."""

import pytest
from scripted import run_script, weak

from transceiver import DecoderConfig


def widths(reliability, **options):
    run = run_script(reliability, **{"recovery": "none", "window": 4, "max_window": 6, **options})
    return {block: width for name, block, width in run.incidents if name == "window_extended"}


@pytest.mark.parametrize(("span", "targets"), [(1, [5]), (2, [4, 5]), (3, [3, 4, 5]), (4, [2, 3, 4, 5])])
def test_only_the_first_tau_blocks_are_tested(span, targets):
    assert widths(weak(5), span=span) == dict.fromkeys(targets, 6)


@pytest.mark.parametrize(("window", "span"), [(1, 1), (2, 1), (3, 2), (6, 3), (7, 4)])
def test_tau_is_half_the_window_rounded_up(window, span):
    assert DecoderConfig(window=window).resolved().span == span


@pytest.mark.parametrize(("mean_abs_llr", "extended"), [(9.99, {4: 6, 5: 6}), (10.01, {})])
def test_the_test_is_against_theta(mean_abs_llr, extended):
    assert widths({5: mean_abs_llr}) == extended


@pytest.mark.parametrize(("max_window", "extended"), [(4, {}), (5, {4: 5, 5: 5})])
def test_the_window_stops_at_w_max(max_window, extended):
    assert widths(weak(5), max_window=max_window) == extended


def test_each_extension_starts_the_iterations_again_and_the_next_target_has_w_init():
    run = run_script(weak(5), recovery="none", window=4, max_window=6, span=1)
    assert run.summary.mean_window == (9 * 4 + 6) / 10
    assert run.summary.mean_iterations == pytest.approx((9 * 2 + 2 * (4 + 5 + 6) / 4) / 10)
    assert run.summary.extensions == 1
    assert run.latencies == [4, 4, 4, 4, 4, 6, 5, 4, 4, 4]


def test_an_early_stop_is_never_followed_by_extension():
    assert widths(weak(5), stop_ber=1e-3) == {5: 6}


@pytest.mark.parametrize(("stop_ber", "iterations"), [(3.0e-7, 2), (3.1e-7, 1)])
def test_the_soft_ber_stop_compares_gamma_with_the_estimate(stop_ber, iterations):
    """Every |LLR| is 15, so BER_est = 1 / (1 + e^15) = 3.06e-7."""
    assert run_script(stop_ber=stop_ber).summary.mean_iterations == iterations
