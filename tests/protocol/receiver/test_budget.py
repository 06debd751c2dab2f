"""At T = 8000 the overhead starts at 1.06, so a block needs 8,480 bits of capacity."""

import math
from fractions import Fraction

import auditor
import numpy as np
import pytest
from helpers import simulate, traced

from channel import bpsk_capacity, noise_variance
from transceiver.protocol.messages import DATA, Header
from transceiver.protocol.receiver.auto_budget import AutoBudget
from transceiver.protocol.receiver.budget import FixedRateBudget, Rounds
from transceiver.protocol.receiver.demapper import ChannelEstimate, SoftBits
from transceiver.protocol.receiver.link_adaptation import ModulationLadder, ladder_of
from transceiver.protocol.receiver.redundancy import BlockTotals, Repetition
from transceiver.protocol.recovery.builtin_policies import SelectiveRepeat
from transceiver.protocol.timeline import Duration, Timing

PLAIN = Repetition(8000)
NO_DELAY = Timing()


class Direct(ModulationLadder):
    def capacity(self, variance):
        return variance


def receive(made, block, symbols, capacity, offset=0):
    header = Header(0, block, offset, DATA, 0.0)
    made.observe(
        SoftBits(header, np.zeros((1, symbols), np.float32), np.ones(1), symbols, [ChannelEstimate(capacity, capacity)])
    )


def budget(*capacities, rate=None, timing=NO_DELAY):
    """Make a budget that has received a window of blocks. A noise variance here is the capacity that it leaves."""
    ladder = Direct(*ladder_of("bpsk"))
    made = (
        AutoBudget(8000, ladder, timing, PLAIN) if rate is None else FixedRateBudget(8000, rate, ladder, timing, PLAIN)
    )
    for capacity in capacities:
        for block in range(3 if rate is None else 1):
            receive(made, block, 1000, capacity)
    return made


@pytest.mark.parametrize(("capacities", "symbols"), [((), 9143), ((0.5,), 16_960), ((0.01,), 48_000)])
def test_auto_sizes_a_block_for_the_capacity_between_rates_7_8_and_1_6(capacities, symbols):
    assert budget(*capacities).first_transmission().symbols == symbols


@pytest.mark.parametrize(("information", "symbols"), [(8708, 16_880), (8709, 17_008)])
def test_a_block_that_decodes_with_under_2_4_percent_to_spare_lowers_the_overhead(information, symbols):
    """A repair has raised it to 8,504 bits. Sixteen blocks earn 0.008 of T, which is 128 symbols."""
    made = budget(0.5)
    made.repair([8480], Rounds(0))
    made.decoded_at_once([information] * 16)
    assert made.first_transmission().symbols == pytest.approx(symbols, abs=1)


def test_a_repeated_bit_adds_energy_and_not_information():
    """Each of 24,000 bits is heard twice at −8 dB, which is as once at −4.99 dB."""
    made = budget()
    receive(made, 0, 48_000, bpsk_capacity(-8))
    worth = made.worth(PLAIN.plus(BlockTotals(), 48_000 * bpsk_capacity(-8), 48_000, 0))
    assert worth == pytest.approx(24_000 * bpsk_capacity(-8 + 10 * math.log10(2)), rel=1e-3)


def test_on_a_channel_that_has_long_been_weak_one_repair_brings_all_the_energy_that_a_block_lacks():
    """A capacity of 8,480 / 24,000 needs each bit at −4.93 dB, so at −20 dB it is sent 32.1 times."""
    assert bpsk_capacity(-4.934) == pytest.approx(8480 / 24_000, abs=1e-3)
    made = budget()
    for block in range(200):
        receive(made, block, 48_000, bpsk_capacity(-20))
    worth = made.worth(PLAIN.plus(BlockTotals(), 48_000 * bpsk_capacity(-20), 48_000, 0))
    (size,), _ = made.repair([worth], Rounds())
    assert 48_000 + size == pytest.approx(24_000 * 10 ** ((20 - 4.934) / 10), rel=0.005)


def test_after_a_fall_a_round_takes_the_air_of_two_earlier_blocks_and_an_eighth_of_the_falls_age():
    """Sixteen blocks' information is 128,000 bits. The fall has brought 4,800, and the rest took 246,400 symbols."""
    made = budget()
    receive(made, 0, 10**6, 0.5)
    receive(made, 1, 480_000, 0.01)
    sizes, _ = made.repair([100] * 3, Rounds(), [100] * 37)
    assert sizes == [(480_000 + 246_400) / 8] + [0] * 39


def test_with_no_signal_a_round_is_one_transmission():
    made = budget()
    receive(made, 0, 48_000, 1e-6)
    assert made.has_no_signal
    assert made.repair([0.05] * 3, Rounds(), [0.05] * 37)[0] == [48_000] + [0] * 39


def test_on_a_changing_channel_a_block_that_repairs_keep_missing_gets_more():
    """The round trip is three blocks, so a round holds up four."""
    made = budget(0.4, 0.5, timing=Timing(Duration(blocks=3)))
    sizes = [made.repair([4000, 4000], Rounds(1, 1), [4000], [repairs, 0])[0] for repairs in range(6)]
    usual = sizes[0][0]
    assert [oldest / usual for oldest, _, _ in sizes] == [1, 2, 4, 4, 4, 4]
    assert {behind for _, _, behind in sizes} == {usual}


@pytest.mark.parametrize(("esn0", "round_trip"), [(-25, None), (-10, "600ms")])
def test_every_block_crosses_a_weak_channel_at_75_percent_of_capacity(esn0, round_trip):
    options = {"block_size": 2000, "rate": "auto", "symbol_rate": "250k", "blocks": 400 if round_trip else 30}
    rows, summary = traced(**options, esn0=esn0, round_trip=round_trip)
    auditor.audit(rows, summary)
    assert (summary["block_errors"], summary["retransmissions"]) == (0, 0)
    assert summary["share_of_capacity"] > 0.75
    assert max(row["end"] - row["start"] for row in rows if row["event"] == "repair") <= 6 * 2000
    assert max(row["end"] - row["start"] for row in rows if row["event"] == "first") > 6 * 2000


def test_on_a_steady_channel_the_length_holds_for_16_blocks_or_until_a_repair():
    """After a step up of 48 symbols, each block earns 0.001 / 2 of T, which is 8 symbols."""
    made = budget(0.5)
    made.repair([8480], Rounds(0))
    made.decoded_at_once([8480] * 15)
    assert (made.first_transmission().symbols, made.steady_blocks) == (pytest.approx(17_008, abs=1), 1)
    made.decoded_at_once([8480] * 12)
    assert (made.first_transmission().symbols, made.steady_blocks) == (pytest.approx(16_880, abs=1), 5)
    made.repair([4000], Rounds(0))
    assert (made.first_transmission().symbols, made.steady_blocks) == (pytest.approx(16_792, abs=1), 16)


def test_a_faded_block_gets_what_it_lacks_and_the_overhead_stays():
    made = budget(0.5)
    assert made.repair([8480, 4480, 8380], Rounds(0))[0] == [0, 8000, 200]
    assert made.first_transmission().symbols == 16_960


@pytest.mark.parametrize(("earlier_rounds", "symbols"), [(0, 206), (1, 308), (2, 460)])
def test_otherwise_the_front_half_gets_a_growing_piece_and_the_overhead_rises(earlier_rounds, symbols):
    made = budget(0.5)
    assert made.repair([8480] * 3, Rounds(earlier_rounds))[0] == [symbols, symbols, 0]
    assert made.first_transmission().symbols == pytest.approx(17_008, abs=1)


def test_the_first_round_hopes_that_a_fade_has_passed_and_later_ones_double_up_to_6t():
    sizes = [budget(0.5, 0.02, rate=Fraction(1, 2)).repair([880], Rounds(rounds))[0] for rounds in range(3)]
    assert sizes == [[16_000], [32_000], [48_000]]
    assert budget(0.5, 0.1, rate=Fraction(1, 2)).repair([7480], Rounds(0))[0] == [2500]


def test_a_margin_sizes_first_transmissions_for_less_snr_and_repairs_for_the_snr_there_is():
    made = AutoBudget(8000, ladder_of("bpsk"), Timing(), PLAIN, margin_db=1.5)
    made.observe_noise(noise_variance(-1))
    receive(made, 0, 1000, noise_variance(-1))
    assert made.first_transmission().symbols == math.ceil(8480 / bpsk_capacity(-2.5))
    assert made.repair([7480], Rounds(0))[0] == [math.ceil(1000 / bpsk_capacity(-1))]


@pytest.mark.parametrize(("rounds", "symbols"), [(0, 17_920), (1, 17_632), (3, 17_152), (4, 16_960)])
def test_with_time_for_few_repairs_the_first_transmission_carries_pieces_of_1_2_percent(rounds, symbols):
    assert budget(0.5).first_transmission(repair_rounds=rounds).symbols == pytest.approx(symbols, abs=1)


def test_the_next_transmission_is_sized_for_the_snr_at_the_end_of_the_last():
    options = {"block_size": 2000, "rate": "auto", "symbol_rate": 1000, "window": 1, "blocks": 2}
    rows, _ = traced(**options, snr_trace=[("0s", -3), ("2.28s", 20)])  # the first 2,286 symbols end at 20 dB
    first_repair = next(row for row in rows if row["event"] == "repair")
    lacking = 1.06 * 2000 - 2280 * bpsk_capacity(-3) - 6
    assert first_repair["end"] - first_repair["start"] == math.ceil(lacking)


@pytest.mark.parametrize(
    ("log", "options", "least_goodput"),
    [
        ([(0, -100), (1, 0), (20, 0)], {"symbol_rate": 1e5}, 60e3),  # 19 s of capacity 0.72 is 68.5 kb/s
        ([(0, 0), (5, -100), (35, 0), (50, 0)], {"symbol_rate": 1e5, "round_trip": "20ms"}, 25e3),  # of 28.9
        ([(0, 20), (3, 0), (15, 0)], {"modulation": "auto", "symbol_rate": 3e4, "feedback_delay": "500ms"}, 50e3),  # 64
        # A square wave whose half is the round trip, so that repairs keep meeting the fade. Its capacity is 108 kb/s.
        (
            [(0.3 * i, 10 - 20 * (i % 2)) for i in range(66)],
            {"modulation": "auto", "symbol_rate": 6e4, "round_trip": "300ms"},
            35e3,
        ),
    ],
)
def test_auto_comes_through_outages_and_falls(log, options, least_goodput):
    rows, summary = traced(block_size=2000, rate="auto", snr_trace=[(f"{at}s", db) for at, db in log], **options)
    auditor.audit(rows, summary)
    assert summary["goodput_bps"] > least_goodput
    assert (summary["block_errors"], summary["retransmissions"]) == (0, 0)


def test_a_policy_is_told_of_every_round_of_repair_even_in_an_outage():
    class Counting(SelectiveRepeat):
        def respond(self, block):
            told.append(block.repair_rounds)
            return super().respond(block)

    told = []
    summary = simulate(block_size=200, rate="auto", esn0=0, fade="0:200:100", recovery=Counting, blocks=1)
    assert told == list(range(summary.repairs + 1))
    assert (summary.repairs > 50, summary.retransmissions) == (True, 0)
