"""At T = 8000 the overhead starts at 1.06, so a block needs 8,480 bits of capacity."""

import math
from fractions import Fraction

import pytest
from helpers import traced

from channel import bpsk_capacity, noise_variance
from transceiver.protocol.receiver.budget import SymbolBudget
from transceiver.protocol.receiver.link_adaptation import Ladder, ladder_of
from transceiver.protocol.timeline import Timing


class Direct(Ladder):
    def capacity(self, variance):
        return variance


def budget(*capacities, rate=None):
    """On a channel whose noise variance is given as the capacity that it leaves."""
    made = SymbolBudget(8000, rate, Direct(*ladder_of("bpsk")), Timing(), 0)
    for capacity in capacities:
        made.observe(capacity)
    return made


@pytest.mark.parametrize(
    ("capacities", "symbols"),
    [((), 9143), ((0.5,), 16_960), ((0.01,), 48_000), ((0.25, 0.5), 16_960), ((0.5, 0.25), 19_383)],
)
def test_auto_follows_a_rise_at_once_and_a_fall_by_quarters_between_rates_7_8_and_1_6(capacities, symbols):
    assert budget(*capacities).first_transmission().symbols == symbols


@pytest.mark.parametrize(("information", "symbols"), [(8683, 16_944), (8684, 16_960)])
def test_a_block_that_decodes_with_under_2_4_percent_to_spare_lowers_the_overhead(information, symbols):
    made = budget(0.25, 0.5)
    made.decoded_at_once([information])
    assert made.first_transmission().symbols == pytest.approx(symbols, abs=1)


def test_on_a_steady_channel_the_length_holds_for_16_blocks_or_until_a_repair():
    """After a step up of 48 symbols, each block earns 0.001 / 2 of T, which is 8 symbols."""
    made = budget(0.5)
    made.repair([8480], 0)
    made.decoded_at_once([8480] * 15)
    assert (made.first_transmission().symbols, made.steady_blocks) == (pytest.approx(17_008, abs=1), 1)
    made.decoded_at_once([8480] * 12)
    assert (made.first_transmission().symbols, made.steady_blocks) == (pytest.approx(16_880, abs=1), 5)
    made.repair([4000], 0)
    assert (made.first_transmission().symbols, made.steady_blocks) == (pytest.approx(16_792, abs=1), 16)


def test_a_faded_block_gets_what_it_lacks_and_the_overhead_stays():
    made = budget(0.5)
    assert made.repair([8480, 4480, 8380], 0)[0] == [0, 8000, 200]
    assert made.first_transmission().symbols == 16_960


@pytest.mark.parametrize(("earlier_rounds", "symbols"), [(0, 206), (1, 308), (2, 460)])
def test_otherwise_the_front_half_gets_a_growing_piece_and_the_overhead_rises(earlier_rounds, symbols):
    made = budget(0.5)
    assert made.repair([8480] * 3, earlier_rounds)[0] == [symbols, symbols, 0]
    assert made.first_transmission().symbols == pytest.approx(17_008, abs=1)


def test_the_first_round_hopes_that_a_fade_has_passed_and_later_ones_double_up_to_6t():
    sizes = [budget(0.5, 0.02, rate=Fraction(1, 2)).repair([880], rounds)[0] for rounds in range(3)]
    assert sizes == [[16_000], [32_000], [48_000]]
    assert budget(0.5, 0.1, rate=Fraction(1, 2)).repair([7480], 0)[0] == [2500]


def test_a_margin_sizes_first_transmissions_for_less_snr_and_repairs_for_the_snr_there_is():
    made = SymbolBudget(8000, None, ladder_of("bpsk"), Timing(), 1.5)
    made.observe(noise_variance(-1))
    assert made.first_transmission().symbols == math.ceil(8480 / bpsk_capacity(-2.5))
    assert made.repair([7480], 0)[0] == [math.ceil(1000 / bpsk_capacity(-1))]


@pytest.mark.parametrize(("rounds", "symbols"), [(0, 17_920), (1, 17_632), (3, 17_152), (4, 16_960)])
def test_with_time_for_few_repairs_the_first_transmission_carries_pieces_of_1_2_percent(rounds, symbols):
    assert budget(0.5).first_transmission(repair_rounds=rounds).symbols == pytest.approx(symbols, abs=1)


def test_the_next_transmission_is_sized_for_the_snr_at_the_end_of_the_last():
    options = {"block_size": 2000, "rate": "auto", "symbol_rate": 1000, "window": 1, "blocks": 2}
    rows, _ = traced(**options, snr_trace=[("0s", -3), ("2.28s", 20)])  # the first 2,286 symbols end at 20 dB
    first_repair = next(row for row in rows if row["event"] == "repair")
    lacking = 1.06 * 2000 - 2280 * bpsk_capacity(-3) - 6
    assert first_repair["end"] - first_repair["start"] == math.ceil(lacking)
