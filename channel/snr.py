"""This module implements SNR arithmetic, for symbols of unit energy."""

import math

# Beyond this, either way, nothing changes in float32; the bound keeps every LLR finite.
EXTREME_DB = 100.0


def esn0_from_ebn0(ebn0_db: float, rate: float) -> float:
    """Return Es/N0 in dB. `rate` is in information bits a symbol."""
    return ebn0_db + 10 * math.log10(rate)


def noise_variance(esn0_db: float) -> float:
    """Return σ² = 1 / (2 Es/N0)."""
    return 0.5 * math.pow(10, -min(max(esn0_db, -EXTREME_DB), EXTREME_DB) / 10)


def esn0_db_at_variance(variance: float) -> float:
    return -10 * math.log10(2 * variance)


def gaussian_capacity(esn0_db: float) -> float:
    """Return log2(1 + Es/N0), in bits a complex symbol."""
    return math.log2(1 + 0.5 / noise_variance(esn0_db))
