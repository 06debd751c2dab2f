"""This module computes capacities, and what no code of a given length can beat."""

import math

from .exceptions import UsageError
from .modulation import modulation_named
from .snr import noise_variance

_LINEAR_BITS = 1e-5  # below this, capacity is in proportion to the SNR


def capacity(esn0_db: float, modulation: str = "bpsk") -> float:
    """Return a modulation's capacity in bits a symbol, with each bit decoded on its own."""
    return modulation_named(modulation).capacity(noise_variance(esn0_db))


def bpsk_capacity(esn0_db: float) -> float:
    return capacity(esn0_db)


def shannon_limit_ebn0_db(rate: float, modulation: str = "bpsk") -> float:
    """Return the Eb/N0 at which capacity equals what this code rate carries. For QAM it is the BICM limit.

    It is infinite at a rate of 1, which no noisy channel carries.
    """
    if not 0 <= rate <= 1:
        raise UsageError(f"a code rate is from 0 to 1, not {rate}")
    used = modulation_named(modulation)
    bits = max(float(rate) * used.bits, _LINEAR_BITS)
    return math.inf if rate == 1 else used.esn0_db_for(bits) - 10 * math.log10(bits)


def uncoded_ber(esn0_db: float, modulation: str = "bpsk") -> float:
    return modulation_named(modulation).raw_ber(noise_variance(esn0_db))


def normal_approximation(information_bits: float, symbols: float, esn0_db: float, modulation: str = "bpsk") -> float:
    """Return the least block error rate of k bits in n symbols: Q((nC - k + log2(n)/2) / √(nV)).

    Polyanskiy, Poor and Verdú, "Channel coding rate in the finite blocklength regime", 2010.
    """
    dispersion = modulation_named(modulation).dispersion(noise_variance(esn0_db))
    margin = symbols * capacity(esn0_db, modulation) - information_bits + math.log2(symbols) / 2
    return 0.5 * math.erfc(margin / math.sqrt(2 * symbols * max(dispersion, 1e-300)))
