"""SNR and capacity arithmetic for BPSK with unit symbol energy."""

import math
from functools import lru_cache

import numpy as np

# Beyond this, either way, nothing changes in float32; the bound keeps every LLR finite.
_EXTREME_DB = 100.0
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(96)


def esn0_from_ebn0(ebn0_db: float, rate: float) -> float:
    return ebn0_db + 10 * math.log10(rate)


def noise_variance(esn0_db: float) -> float:
    """σ² = 1 / (2 Es/N0)."""
    return 0.5 * math.pow(10, -min(max(esn0_db, -_EXTREME_DB), _EXTREME_DB) / 10)


@lru_cache(maxsize=256)
def capacity_at_variance(variance: float) -> float:
    """1 - E[log2(1 + exp(-LLR))], where the LLR of a zero is Gaussian with mean 2/σ² and twice that variance."""
    llrs = (2 + 2 * math.sqrt(variance) * _NODES) / variance
    loss = float(_WEIGHTS @ np.logaddexp(0, -llrs)) / math.sqrt(2 * math.pi) / math.log(2)
    return max(1 - loss, 1e-12)


def bpsk_capacity(esn0_db: float) -> float:
    """In bits a symbol."""
    return capacity_at_variance(noise_variance(esn0_db))


def shannon_limit_ebn0_db(rate: float) -> float:
    """The Eb/N0 at which BPSK capacity equals `rate`."""
    low, high = -40.0, 20.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if bpsk_capacity(middle) < rate else (low, middle)
    return low - 10 * math.log10(rate)


def uncoded_ber(esn0_db: float) -> float:
    return 0.5 * math.erfc(math.sqrt(0.5 / noise_variance(esn0_db)))


def esn0_db_at_variance(variance: float) -> float:
    return -10 * math.log10(2 * variance)


def gaussian_capacity(esn0_db: float) -> float:
    """log2(1 + Es/N0), in bits a complex symbol."""
    return math.log2(1 + 0.5 / noise_variance(esn0_db))
