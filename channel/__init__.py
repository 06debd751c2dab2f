"""The medium: BPSK over additive white Gaussian noise, with fades. Only the names in `__all__` are public."""

from .snr import bpsk_capacity, esn0_from_ebn0, noise_variance, shannon_limit_ebn0_db, uncoded_ber

__all__ = ["bpsk_capacity", "esn0_from_ebn0", "noise_variance", "shannon_limit_ebn0_db", "uncoded_ber"]
