"""At T = 8000 the overhead starts at 1.06, so a block needs 8,480 bits of capacity."""

from fractions import Fraction

import pytest

from transceiver.protocol.receiver.budget import SymbolBudget
from transceiver.protocol.receiver.link_adaptation import Ladder, ladder_of


class Direct(Ladder):
    def capacity(self, variance):
        return variance


def budget(*capacities, rate=None):
    """On a channel whose noise variance is given as the capacity that it leaves."""
    made = SymbolBudget(8000, rate, Direct(*ladder_of("bpsk")))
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
    made = budget(0.5)
    made.decoded_at_once(information)
    assert made.first_transmission().symbols == pytest.approx(symbols, abs=1)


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
