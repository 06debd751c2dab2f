"""This module computes what repeated bits are worth.

A block has only 3T coded bits, however many are sent. A bit that comes again gains energy, and that is worth less
than the same symbols spent on a new bit. Each coded bit is taken for a BPSK symbol of the same capacity.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from channel.modulation import BPSK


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
