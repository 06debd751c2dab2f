"""The medium: modulation over additive white Gaussian noise, with fades. Only the names in `__all__` are public."""

from .bounds import bpsk_capacity, capacity, normal_approximation, shannon_limit_ebn0_db, uncoded_ber
from .snr import esn0_from_ebn0, gaussian_capacity, noise_variance

__all__ = [
    "bpsk_capacity",
    "capacity",
    "esn0_from_ebn0",
    "gaussian_capacity",
    "noise_variance",
    "normal_approximation",
    "shannon_limit_ebn0_db",
    "uncoded_ber",
]
