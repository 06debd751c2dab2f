"""Algorithms 4 and 5, rule by rule, with w = 3."""

import pytest
from scripted import run_script, weak


@pytest.mark.parametrize("failures", [1, 2, 3])
def test_it_takes_nr_failures_and_sends_them_again_with_the_rest_of_the_window(failures):
    assert not run_script(weak(*range(2, 1 + failures)), failures=failures).incidents
    run = run_script(weak(*range(2, 2 + failures)), failures=failures)
    assert run.incidents == [("retransmit", 2, failures + 2)]
    assert run.sent == [(0, block) for block in range(4 + failures)] + [(1, block) for block in range(2, 12)]
    assert run.flagged == []
    assert run.summary.effective_rate == pytest.approx(10 / 3 / (10 + failures + 3 - 1))  # eq. 10


def test_a_good_block_resets_the_count_and_releases_the_failed_one():
    run = run_script(weak(2, 4))
    assert (run.incidents, run.flagged) == ([], [2, 4])
    assert run.latencies[:6] == [3, 3, 4, 3, 4, 3]


def test_a_restart_resets_the_count():
    run = run_script(weak(2, 3, 6))  # block 2 is sent again at time 6
    assert (run.incidents, run.flagged) == ([("retransmit", 2, 4)], [2])


def test_a_failed_crc_does_not_wait_for_more_failures():
    assert run_script(wrong={2: 1}, verified=True, failures=3).incidents == [("retransmit", 2, 3)]


def test_extension_comes_first_and_its_blocks_are_sent_again_too():
    run = run_script(weak(2), failures=1, max_window=5, span=1)
    assert run.incidents == [("window_extended", 2, 5), ("retransmit", 2, 5)]


@pytest.mark.parametrize("retries", [0, 1, 2])
def test_a_block_is_given_up_after_exactly_its_retries(retries):
    run = run_script(weak(*range(2, 3 + 3 * retries, 3)), failures=1, retries=retries)
    assert run.incidents == [("retransmit", 2, 3)] * retries + [("gave_up", 2, 1), ("retransmit", 3, 2)]
    assert run.flagged == [2]
