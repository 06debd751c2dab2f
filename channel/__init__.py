"""The medium: BPSK over additive white Gaussian noise, with fades. It knows nothing about codes."""

from .config import ChannelConfig, Fade
from .medium import Medium, Reception, Signal
from .snr import bpsk_capacity, capacity_at_variance, esn0_from_ebn0, noise_variance, shannon_limit_ebn0_db, uncoded_ber

__all__ = [
    "ChannelConfig",
    "Fade",
    "Medium",
    "Reception",
    "Signal",
    "bpsk_capacity",
    "capacity_at_variance",
    "esn0_from_ebn0",
    "noise_variance",
    "shannon_limit_ebn0_db",
    "uncoded_ber",
]
