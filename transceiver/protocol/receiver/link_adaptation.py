"""This module says which modulation a transmission uses."""

from bisect import bisect_right
from functools import cache
from typing import NamedTuple

from channel.modulation import MODULATIONS, Modulation
from channel.snr import esn0_db_at_variance, noise_variance

from ..stream_config import AUTO

# For `auto`: each from an Es/N0 in dB. A larger constellation takes over where it carries more, and the code's rate
# on it is no longer so low as to cost more than that.
_AUTO_LADDER = (
    (-100.0, "qpsk"),
    (3.0, "16qam"),
    (5.0, "16qam-7db"),
    (8.5, "64qam-10db"),
    (11.5, "256qam-12db"),
    (13.0, "256qam-14db"),
    (15.0, "1024qam-16db"),
    (17.5, "1024qam-19db"),
    (20.5, "1024qam-22db"),
    (23.5, "1024qam-25db"),
    (26.5, "1024qam-28db"),
    (31.0, "1024qam"),
)


class ModulationLadder(NamedTuple):
    """A ladder has modulations in the order of the SNR at which they are used. A fixed one is a ladder of one."""

    modulations: tuple[Modulation, ...]
    esn0_db: tuple[float, ...]  # at which each after the first takes over
    capacities: tuple[float, ...]  # and its capacity there

    def capacity(self, variance: float) -> float:
        """Return the capacity of the modulation that suits this noise."""
        step = bisect_right(self.esn0_db, esn0_db_at_variance(variance)) if self.esn0_db else 0
        return self.modulations[step].capacity(variance)

    def modulation_for(self, capacity: float) -> Modulation:
        return self.modulations[bisect_right(self.capacities, capacity)]


@cache
def ladder_of(modulation: str) -> ModulationLadder:
    steps = _AUTO_LADDER if modulation == AUTO else ((0.0, modulation),)
    return ModulationLadder(
        modulations=tuple(MODULATIONS[name] for _, name in steps),
        esn0_db=tuple(db for db, _ in steps[1:]),
        capacities=tuple(MODULATIONS[name].capacity(noise_variance(db)) for db, name in steps[1:]),
    )
