import numpy as np
import pytest

from transceiver.measure.tally import Tally
from transceiver.study.results.batch import Burst, ErrorFrame
from transceiver.study.statistics.bursts import BurstStatistics, TwoStateModel, simulated_bler
from transceiver.study.statistics.intervals import clustered_rate, proportion
from transceiver.study.statistics.point_result import PointResult
from transceiver.study.sweeps.frames import bursts_in


def outcome_of(wrong):
    frames = [ErrorFrame(i, int(row.sum()), bursts_in(row.tolist())) for i, row in enumerate(wrong) if row.any()]
    return PointResult("", Tally(frames=len(wrong), blocks=wrong.size, block_errors=int(wrong.sum())), tuple(frames))


def test_wilsons_interval():
    assert proportion(10, 100) == pytest.approx((0.1, 0.0552, 0.1744), abs=1e-4)


@pytest.mark.parametrize("share_of_frames", [0.01, 0.1, 0.9])
def test_intervals_cover_the_truth_although_errors_come_in_bursts(share_of_frames):
    rng = np.random.default_rng(1)
    truth = share_of_frames * 0.05
    covered = 0
    for _ in range(400):
        errors = rng.integers(1, 10_000, rng.binomial(300, share_of_frames)).tolist()
        _, low, high = clustered_rate(errors, 300, 300 * 100_000)
        covered += low <= truth <= high
    assert covered >= 0.93 * 400


def test_intervals_narrow_with_the_sample():
    value, low, high = clustered_rate([100] * 400, 10_000, 10**9)
    assert (low / value, high / value) == pytest.approx((0.9, 1.1), abs=0.01)


def test_bursts_and_propagation_are_told_apart():
    wrong = np.array([[0, 1, 1, 0, 1, 0], [1, 0, 0, 1, 1, 1], [0] * 6])
    bursts = BurstStatistics.of(outcome_of(wrong))
    assert (bursts.burst_frames, bursts.propagation_frames, bursts.lengths) == (1, 1, {1: 2, 2: 1})
    assert (bursts.largest, bursts.mean) == (2, pytest.approx(4 / 3))


def test_the_two_state_model_is_recovered_from_its_own_frames():
    rng = np.random.default_rng(1)
    wrong = (rng.random((4000, 200)) < 0.01) | (np.arange(1, 201) >= rng.geometric(0.002, (4000, 1)))
    outcome = outcome_of(wrong)
    model = TwoStateModel.fit(outcome)
    assert (model.p, model.q) == pytest.approx((0.01, 0.002), rel=0.08)
    for length in (20, 200):
        assert simulated_bler(outcome, length).value == pytest.approx(wrong[:, :length].mean())
        assert model.bler(length) == pytest.approx(wrong[:, :length].mean(), rel=0.1)


def test_equations_4_and_5_by_hand():
    """L = 3, p = 0.3, q = 0.5. Propagation from block 1, 2 or 3 gives a BLER of 1, 2/3 or (0.3 + 1)/3."""
    assert TwoStateModel(0.3, 0.5).bler(3) == pytest.approx(1 / 2 + 2 / 3 / 4 + 1.3 / 3 / 8 + 0.3 / 8)
    assert TwoStateModel(0.3, 0.0).bler(1000) == pytest.approx(0.3)


def test_with_no_errors_the_bound_is_the_exact_one():
    assert clustered_rate([], 100, 10**6) == proportion(0, 100) == pytest.approx((0, 0, 0.03622), abs=1e-5)


def test_frames_of_one_error_each_give_poissons_interval():
    assert clustered_rate([1] * 10, 10**6, 10**7) == pytest.approx((1e-6, 0.4795e-6, 1.839e-6), rel=0.005)


def test_independent_errors_are_not_taken_for_propagation():
    model = TwoStateModel.fit(outcome_of(np.random.default_rng(1).random((20_000, 100)) < 0.01))
    assert model.bler(10_000) == pytest.approx(0.01, rel=0.05)
    alone = outcome_of(np.array([[0, 0, 1], [0, 0, 0]]))
    assert (TwoStateModel.fit(alone), BurstStatistics.of(alone).propagation_frames) == (TwoStateModel(1 / 6, 0), 0)


def test_the_interval_covers_propagation_that_the_sample_missed():
    """One frame in 200 propagates, so a fifth of samples of 300 have only single wrong blocks."""
    rng = np.random.default_rng(1)
    covered = 0
    for _ in range(300):
        starts = np.where(rng.random((300, 1)) < 0.005, rng.integers(0, 100, (300, 1)), 100)
        outcome = outcome_of((rng.random((300, 100)) < 1e-4) | (np.arange(100) >= starts))
        covered += outcome.bler.low <= 0.005 * 0.505 + 1e-4 <= outcome.bler.high
    assert covered >= 0.95 * 300


@pytest.mark.parametrize(("options", "blocks"), [("recovery=none", 50.5), ("failures=2 recovery=resync window=6", 7)])
def test_the_upper_end_has_room_for_a_stall_of_half_a_frame_or_of_a_restart(options, blocks):
    """Beside one wrong bit in one block. A stall has half its bits wrong."""
    counts = Tally(frames=1000, blocks=100_000, bits=10**7)
    outcome = PointResult(options, counts, (ErrorFrame(0, 1, (Burst(5, 1),)),))
    assert outcome.bler == clustered_rate([1], 1000, 100_000, blocks)
    assert outcome.ber == clustered_rate([1], 1000, 10**7, 50 * blocks)
    assert outcome.ber.high == pytest.approx(3.69 * 50 * blocks / 10**7, rel=0.02)  # an exponential's 97.5% point
