"""This package is the medium: modulation over additive white Gaussian noise, with fades.

Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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


def __getattr__(name: str) -> Any:
    """Import each public function on first use, so that the errors can be had without waiting for numba.

    Each is wrapped to take arrays as well as numbers.
    """
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import bounds, snr
    from .elementwise import elementwise

    return globals().setdefault(name, elementwise(getattr(snr if hasattr(snr, name) else bounds, name)))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
