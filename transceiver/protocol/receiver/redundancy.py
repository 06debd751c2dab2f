"""This module says what follows a block's 3T coded bits, and what that is worth.

A bit that comes again gains energy, which is worth less than the same symbols spent on a new bit. A pair is almost as
good as a new bit, but only once the block's plain bits have been heard well enough to start from. Throughout, a coded
bit is taken for a BPSK symbol of the same capacity.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.modulation import BPSK

from ...code.choices import PAIRS
from ...code.pairs import pairs_in_first_transmission, period_of, plain_bits_among
from ..limits import most_symbols, most_symbols_with_pairs

# Plain bits are asked for while they have had less than this share of the energy that a round of them would now bring.
_STARVED = 0.5
# A block's energy counts only up to so many times that of its plain bits. On a steady channel it has at most 8 times.
_MOST_ENERGY_TO_PLAIN = 16


@cache
def _curve() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return Es/N0 from −100 dB up to where the capacity is all but 1, and the capacity at each."""
    energies = 10 ** np.concatenate([np.arange(-10, -3, 0.25), np.arange(-3, 1.3, 0.01)])
    return energies, np.array([BPSK.capacity(0.5 / energy) for energy in energies])


@lru_cache(maxsize=256)
def energy_of(bit_capacity: float) -> float:
    """Return the Es/N0 at which one coded bit has this capacity."""
    energies, capacities = _curve()
    return float(np.interp(bit_capacity, capacities, energies))


def information_of(energy: float, coded_bits: int) -> float:
    """Return the information in so many coded bits, if they share this energy evenly."""
    energies, capacities = _curve()
    return coded_bits * float(np.interp(energy / coded_bits, energies, capacities))


class BlockTotals(NamedTuple):
    """This is all that has been received of one block."""

    information: float = 0.0  # the capacity of its symbols, in bits
    coded_bits: int = 0
    pairs: int = 0  # how many of those came from the order of pairs
    energy: float = 0.0  # the sum over its coded bits
    plain_energy: float = 0.0  # and over those that were no XOR of two
    repairs: int = 0  # the rounds that it has had a piece in


class Repetition:
    """This redundancy sends the block's own bits, round and round."""

    def __init__(self, block_size: int) -> None:
        self._block_size = block_size
        self.whole_block = 3 * block_size
        self.distinct_bits = self.whole_block  # after which nothing new is sent

    def longest_first_transmission(self, bits_a_symbol: int) -> int:
        return most_symbols(self._block_size, bits_a_symbol)

    def pairs_in_first_transmission(self, coded_bits: int) -> int:
        return 0

    def pairs_in_repair(self, totals: BlockTotals, coded_bits: int, bit_energy: float | None) -> int:
        """Return how many of a repair's coded bits should be pairs.

        `bit_energy` is what each is expected to bring, or None during an outage.
        """
        return 0

    def plus(self, totals: BlockTotals, information: float, coded_bits: int, pairs: int) -> BlockTotals:
        """Return a block's totals after one more transmission."""
        bit_energy = energy_of(information / coded_bits)
        size = self._block_size
        in_plain_rounds = 0
        if pairs:
            in_plain_rounds = plain_bits_among(size, totals.pairs + pairs) - plain_bits_among(size, totals.pairs)
        return BlockTotals(
            information=totals.information + information,
            coded_bits=totals.coded_bits + coded_bits,
            pairs=totals.pairs + pairs,
            energy=totals.energy + bit_energy * coded_bits,
            plain_energy=totals.plain_energy + bit_energy * (coded_bits - pairs + in_plain_rounds),
            repairs=totals.repairs,
        )

    def usable_share(self, totals: BlockTotals) -> float:
        """Return how much of what a block has had can be used. Pairs cannot start if a fade took the plain bits."""
        return min(_MOST_ENERGY_TO_PLAIN * totals.plain_energy / totals.energy, 1.0)


class Pairs(Repetition):
    """This redundancy sends pairs, unless the block lacks the plain bits that they start from."""

    def __init__(self, block_size: int) -> None:
        super().__init__(block_size)
        self.distinct_bits = period_of(block_size)

    def longest_first_transmission(self, bits_a_symbol: int) -> int:
        return most_symbols_with_pairs(self._block_size, bits_a_symbol)

    def pairs_in_first_transmission(self, coded_bits: int) -> int:
        return pairs_in_first_transmission(self._block_size, coded_bits, PAIRS)

    def pairs_in_repair(self, totals: BlockTotals, coded_bits: int, bit_energy: float | None) -> int:
        if bit_energy is None:  # the signal may return at any moment of this piece, and plain bits are then of use
            return 0
        is_starved = totals.plain_energy < _STARVED * self.whole_block * bit_energy or self.usable_share(totals) < 1
        never_sent = self.whole_block - (totals.coded_bits - totals.pairs)
        plain = self.whole_block if is_starved else max(never_sent, 0)
        return max(coded_bits - plain, 0)


def new_redundancy(name: str, block_size: int) -> Repetition:
    return Pairs(block_size) if name == PAIRS else Repetition(block_size)
