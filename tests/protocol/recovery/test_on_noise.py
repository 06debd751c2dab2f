import math

import pytest
from helpers import SMALL, counts, simulate

from transceiver import UsageError

FADE = {"ebn0": 0.3, "fade": [(40, 3, 4)], "failures": 2, "blocks": 100, "schedule": "paper"}


def test_without_recovery_every_block_from_the_fade_on_is_lost():
    assert simulate(**FADE, recovery="none").block_errors >= 60


def test_resync_loses_about_a_window():
    run = simulate(**FADE, recovery="resync")
    assert 3 <= run.block_errors <= 5
    assert (run.resyncs, run.effective_rate) == (1, pytest.approx(1 / 3))


def test_retransmission_loses_nothing_at_the_rate_of_the_papers_formula():
    run = simulate(**FADE, recovery="retransmit")
    assert (run.block_errors, run.retransmissions) == (0, 1)
    assert run.effective_rate == pytest.approx(100 / 3 / (100 + 2 + 3 - 1))
    assert run.symbols_sent == (104 + 2) * 24_000
    assert (run.latency_blocks.p50, run.latency_blocks.max) == (3, 7)


@pytest.mark.parametrize(("failures", "delay"), [(1, 0), (2, 0), (3, 0), (2, 4)])
def test_the_counted_rate_follows_the_formula_over_many_retransmissions(failures, delay):
    run = simulate(**SMALL, ebn0=0.2, blocks=400, failures=failures, feedback_delay=delay)
    assert run.retransmissions > 3
    assert run.effective_rate == pytest.approx(400 / 3 / (400 + run.retransmissions * (failures + 5 + delay)))


@pytest.mark.parametrize("recovery", ["resync", "retransmit"])
def test_extension_is_tried_before_a_restart(recovery):
    run = simulate(**SMALL, max_window=9, ebn0=1.5, fade=[(20, 3, 10)], blocks=60, recovery=recovery)
    assert run.extensions >= 1
    assert run.resyncs + run.retransmissions == 1
    assert run.flagged_blocks == (0 if recovery == "retransmit" else 2 + 6 - 1)


@pytest.mark.parametrize("size", [17, 100, 501, 8000])
@pytest.mark.parametrize("rate", ["1/6", "1/3", "1/2", "2/3", "7/8"])
def test_every_size_at_every_rate_is_exact_without_noise(size, rate):
    numerator, denominator = map(int, rate.split("/"))
    run = simulate(block_size=size, rate=rate, ebn0=math.inf, blocks=10)
    assert (run.bits, run.bit_errors, run.retransmissions) == (10 * size, 0, 0)
    assert abs(run.symbols_sent / 12 - size * denominator / numerator) <= 0.5


@pytest.mark.parametrize("ebn0", [60, 300, math.inf])
def test_very_high_snr(ebn0):
    figures = counts(simulate(**SMALL, ebn0=ebn0, blocks=20))
    assert (figures["bit_errors"], figures["raw_ber"], figures["capacity"]) == (0, 0, 1)


@pytest.mark.parametrize("recovery", ["none", "retransmit", "repeat"])
def test_a_hopeless_channel_reports_its_errors_and_ends(recovery):
    run = simulate(block_size=500, ebn0=-20, blocks=8, recovery=recovery, retries=2)
    assert run.block_errors == run.flagged_blocks == 8
    assert 0.25 < run.ber < 0.55


@pytest.mark.parametrize(("rate", "ebn0"), [("1/2", 0.7), ("2/3", 1.6)])
def test_punctured_rates_need_no_recovery(rate, ebn0):
    assert simulate(rate=rate, ebn0=ebn0, recovery="none", blocks=300).ber < 1e-5


@pytest.mark.parametrize(("esn0", "least"), [(-5.07, 0.315), (-5.27, 0.295), (-5.77, 0.25)])
def test_repeat_keeps_its_rate_below_the_waterfall(esn0, least):
    run = simulate(esn0=esn0, recovery="repeat", blocks=200)
    assert (run.bit_errors, run.bits) == (0, 200 * (8000 - 32))
    assert run.effective_rate >= least


@pytest.mark.parametrize("esn0", [-5, -3, -1, 1])
def test_auto_is_close_to_capacity(esn0):
    run = simulate(esn0=esn0, rate="auto", blocks=200)
    assert run.bit_errors == 0
    assert 0.92 <= run.effective_rate / run.capacity < 1


@pytest.mark.parametrize("step_db", [3, -3])
def test_auto_follows_a_step(step_db):
    early, late = (simulate(esn0=-1.5, rate="auto", fade=[(30, 999, step_db)], blocks=n) for n in (50, 80))
    rate = (late.bits - early.bits) / (late.bits / late.effective_rate - early.bits / early.effective_rate)
    assert rate > 0.9 * simulate(esn0=-1.5 - step_db, blocks=1, recovery="none").capacity


@pytest.mark.parametrize("delay", [0, 4])
def test_a_deep_fade_is_repaired_in_a_few_round_trips(delay):
    run = simulate(ebn0=0.5, fade=[(10, 3, 20)], blocks=30, recovery="repeat", feedback_delay=delay)
    assert (run.bit_errors, run.retransmissions) == (0, 0)
    assert 1 <= run.repairs <= 8


def test_repeat_survives_rayleigh_fading():
    run = simulate(block_size=2000, esn0=0, rayleigh=4, rate="auto", blocks=150)
    assert run.bit_errors == 0
    assert run.effective_rate > 0.6 * run.capacity


@pytest.mark.parametrize("recovery", ["retransmit", "repeat"])
def test_a_deadline_drops_blocks_and_the_stream_recovers(recovery):
    options = {**SMALL, "ebn0": 1.5, "fade": [(20, 15, 15)], "recovery": recovery, "deadline": 10}
    during = simulate(**options, blocks=60)
    after = simulate(**options, blocks=120)
    assert after.latency_blocks.max <= 10
    assert after.missed_deadlines == during.missed_deadlines == after.flagged_blocks > 0
    assert after.block_errors == during.block_errors


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ebn0": math.nan}, "ebn0: nan is not a number"),
        ({"ebn0": 0, "esn0": 0}, "only one"),
        ({"rate": "auto", "ebn0": 0}, "esn0"),
        ({"rate": "auto", "recovery": "resync"}, "repeat"),
        ({"rate": "9/10"}, "between"),
        ({"rate": "1/0"}, "fraction"),
        ({"block_size": 17, "recovery": "repeat"}, "CRC"),
        ({"window": 4, "max_window": 3}, "max window"),
        ({"deadline": 2}, "deadline"),
        ({"window": 2.5}, "whole"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_contradictory_options_are_named(options, cause):
    with pytest.raises(UsageError, match=cause):
        simulate(blocks=1, **options)


def test_a_second_look_that_extends_does_not_depend_on_what_has_arrived():
    options = {**SMALL, "max_window": 8, "ebn0": 0.3, "recovery": "repeat", "blocks": 1500}
    assert counts(simulate(**options, drafts=True)) == counts(simulate(**options, drafts=False))
