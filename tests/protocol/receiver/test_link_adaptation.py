import math

import pytest
from helpers import SMALL, counts, simulate

from channel import gaussian_capacity, noise_variance, shannon_limit_ebn0_db, uncoded_ber
from transceiver import UsageError, run_link
from transceiver.protocol.receiver.link_adaptation import ladder_of
from transceiver.protocol.stream_config import BITS_A_SYMBOL

AUTO = {"modulation": "auto", "block_size": 2000}


@pytest.mark.parametrize(("name", "bits"), BITS_A_SYMBOL.items())
@pytest.mark.parametrize(("size", "rate"), [(17, "1/6"), (101, "7/8"), (500, "1/3")])
def test_every_size_and_rate_is_exact_without_noise(name, bits, size, rate):
    run = simulate(block_size=size, rate=rate, modulation=name, ebn0=math.inf, blocks=10)
    numerator, denominator = map(int, rate.split("/"))
    assert (run.bit_errors, run.raw_ber, run.capacity) == (0, 0, bits)
    assert run.symbols_sent == 12 * math.ceil(round(size * denominator / numerator) / bits)


def test_the_figures_follow_the_modulation():
    run = simulate(modulation="16qam", rate="1/2", ebn0=4, blocks=20)
    assert (run.ebn0_db, run.esn0_db, run.effective_rate) == pytest.approx((4, 4 + 10 * math.log10(2), 2))
    assert run.raw_ber == pytest.approx(uncoded_ber(run.esn0_db, "16qam"), rel=0.02)
    assert simulate(modulation="16qam", rate="1/2", blocks=1).ebn0_db == round(
        shannon_limit_ebn0_db(0.5, "16qam") + 1, 2
    )


@pytest.mark.parametrize("recovery", ["resync", "retransmit", "repeat"])
def test_every_recovery_mode_mends_a_fade_with_or_without_drafts(recovery):
    options = {**SMALL, "modulation": "64qam", "rate": "1/2", "esn0": 12, "fade": [(20, 3, 8)], "recovery": recovery}
    run = run_link(**options, blocks=60, feedback_delay=2)
    assert run.resyncs + run.retransmissions + run.repairs > 0
    assert run.block_errors <= (7 if recovery == "resync" else 0)
    assert counts(run) == counts(simulate(**options, blocks=60, feedback_delay=2, drafts=False))


@pytest.mark.parametrize(("rate", "fraction"), [("1/4", 1 / 4), ("1/3", 1 / 3), ("1/2", 1 / 2), ("2/3", 2 / 3)])
def test_a_db_above_its_limit_256qam_decodes_with_little_work(rate, fraction):
    """With no regard to which bits get the reliable places, it takes 2.4 iterations or more, and fails at rate 1/4."""
    run = simulate(modulation="256qam", rate=rate, ebn0=shannon_limit_ebn0_db(fraction, "256qam") + 1, blocks=300)
    assert run.block_errors == 0
    assert run.mean_iterations < 2.4


@pytest.mark.parametrize(("name", "rate"), [("16qam", 0.75), ("64qam", 0.75), ("256qam", 0.5), ("1024qam", 0.875)])
def test_propagation_is_noticed_although_the_channel_alone_is_reliable(name, rate):
    """One faded block is not enough for a restart, so the stalled blocks behind it must fail too."""
    options = {"modulation": name, "rate": rate, "ebn0": shannon_limit_ebn0_db(rate, name) + 2.5, "blocks": 60}
    options |= {"block_size": 2000, "fade": [(20, 1, 8)]}
    assert simulate(**options, recovery="none").block_errors == 40
    run = simulate(**options)
    assert (run.block_errors, run.retransmissions) == (0, 1)


def test_the_ladder_rises():
    ladder = ladder_of("auto")
    assert list(ladder.capacities) == sorted(ladder.capacities)
    assert [ladder.modulation_for(bits).name for bits in (0.1, 9.9)] == ["qpsk", "1024qam"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("esn0", "dvb"), [(0, 0), (3.1, 1.322), (8.43, 2.635), (13.98, 4.206), (18.84, 5.769), (25, 0)]
)
def test_auto_is_near_shannon_and_above_dvb_s2x(esn0, dvb):
    run = simulate(modulation="auto", preset="near-capacity", esn0=esn0, blocks=300)
    assert run.block_errors == 0
    assert max(dvb, 0.87 * gaussian_capacity(esn0)) < run.correct_rate < run.capacity


@pytest.mark.parametrize("delay", [0, 3, "40ms"])
def test_auto_follows_a_log_over_30_db(delay):
    """Whether a step up meets a long repair is luck, so this takes steps of several lengths."""
    levels = [0, 12, 25, 10, -5, 20, 20]
    shares = []
    for step_s in (0.5, 0.6, 0.7, 0.8):
        trace = [(f"{i * step_s}s", db) for i, db in enumerate(levels)]
        run = simulate(**AUTO, symbol_rate="100k", snr_trace=trace, feedback_delay=delay)
        assert run.block_errors == 0
        assert run.gaussian_capacity == pytest.approx(sum(map(gaussian_capacity, levels[:-1])) / 6, rel=0.03)
        shares.append(run.correct_rate / run.gaussian_capacity)
    assert sum(shares) / 4 > (0.7 if delay else 0.85)  # blocks in flight miss each step


@pytest.mark.parametrize(("deadline", "clock", "limit"), [(6, "latency_blocks", 6), ("60ms", "latency_air_ms", 60)])
def test_auto_keeps_a_deadline(deadline, clock, limit):
    run = simulate(**AUTO, symbol_rate="100k", esn0=15, fade=["0.3s:0.2s:30"], deadline=deadline, blocks=200)
    assert getattr(run, clock).max <= limit
    assert 0 < run.missed_deadlines == run.block_errors < 100


def test_auto_chooses_the_rate_too():
    with pytest.raises(UsageError, match="leave out --rate"):
        simulate(modulation="auto", rate="1/2", blocks=1)


LADDER = [
    (3, "16qam"), (5, "16qam-7db"), (8.5, "64qam-10db"), (11.5, "256qam-12db"), (13, "256qam-14db"),
    (15, "1024qam-16db"), (17.5, "1024qam-19db"), (20.5, "1024qam-22db"), (23.5, "1024qam-25db"),
    (26.5, "1024qam-28db"), (31, "1024qam"),
]  # fmt: skip


def test_each_step_of_the_ladder_is_where_the_manual_has_it():
    ladder = ladder_of("auto")
    below = "qpsk"
    for esn0_db, name in LADDER:
        chosen = [
            ladder.modulation_for(ladder.capacity(noise_variance(esn0_db + shift))).name for shift in (-0.2, 0.01)
        ]
        assert chosen == [below, name]
        below = name
