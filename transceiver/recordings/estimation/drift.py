"""This module tracks a phase that drifts, as between two oscillators.

Raised to the power of the constellation's symmetry, every symbol points the same way on average. The peak of that
power's spectrum is the frequency offset, and what is left is followed stretch by stretch.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .bpsk import without_impulses

_PEAK = 25  # times the spectrum's mean power: noise alone does not reach it
_BEYOND_CHANCE = 8  # standard deviations of a stretch's phase


class PhaseTracker:
    def __init__(self, bits_a_symbol: int) -> None:
        self.drift = 0.0  # in radians, over all that it has followed
        self._symmetry = 2 if bits_a_symbol == 1 else 4
        self._stretch_snr = min(25 * 2**bits_a_symbol, 1600)  # larger constellations need a finer phase
        self._correction = 0.0

    def without_drift(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Return flat complex samples, all turned to the phase that the first one ever had."""
        phases = self._phases(without_impulses(samples[None])[0] ** self._symmetry)
        if phases is None:
            return samples * np.exp(-1j * self._correction) if self._correction else samples
        phases = (phases - phases[0]) / self._symmetry + self._correction
        self.drift += float(np.ptp(phases))
        self._correction = float(2 * phases[-1] - phases[-2])
        return np.asarray(samples * np.exp(-1j * phases))

    def _phases(self, powers: NDArray[Any]) -> NDArray[np.float64] | None:
        """Return the phase of each sample's power, or None if there is no drift to be seen."""
        count = len(powers)
        time = np.arange(count)
        size = 2 << count.bit_length()
        spectrum = np.abs(np.fft.fft(powers, size)) ** 2
        excess = spectrum - _PEAK * spectrum.mean()
        if count < 64 or not excess.max() > 0:
            return None
        peak = int(spectrum.argmax())
        below, at, above = np.sqrt(spectrum.take([peak - 1, peak, peak + 1], mode="wrap"))
        between_bins = (below - above) / (2 * (below - 2 * at + above))  # the top of a parabola through the three
        frequency = ((peak + between_bins) / size + 0.5) % 1 - 0.5
        ramp = 2 * np.pi * frequency * time
        snr = (spectrum[excess > 0] - spectrum.mean()).sum() / spectrum.sum()  # of one sample's power
        stretches = max(int(count * snr / self._stretch_snr), 1)
        edges = np.linspace(0, count, stretches + 1).astype(int)
        rest = np.unwrap(np.angle(np.add.reduceat(powers * np.exp(-1j * ramp), edges[:-1])))
        phases = ramp + np.interp(time, (edges[:-1] + edges[1:]) / 2, rest)
        deviation = math.sqrt(stretches / (2 * count * snr))
        return phases if np.ptp(phases) > _BEYOND_CHANCE * deviation else None
