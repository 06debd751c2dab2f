"""This module finds the gain, the phase and the noise level of samples that come with none of them."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

_LOWEST_SNR = 0.05  # A²/σ²
_HIGHEST_SNR = 1e3
_IMPULSE = 8  # times the median magnitude: over 5 σ


class Estimates(NamedTuple):
    symbols: NDArray[Any]  # (blocks, symbols), at unit gain and upright but for one of the estimator's `turns`
    variances: NDArray[np.float64]  # (blocks,)


class Estimator(Protocol):
    """Give it about a million samples at a time; slow drifts are followed from one call to the next."""

    turns: tuple[complex, ...]  # the rotations that look alike

    def estimate(self, samples: NDArray[Any]) -> Estimates:
        """Estimate from finite samples in shape (blocks, symbols). A zero counts as an erasure."""


def without_impulses(samples: NDArray[Any]) -> NDArray[Any]:
    """Clip impulses, and scale the samples to near unit size so that fourth powers stay in range."""
    magnitudes = np.abs(samples)
    typical = np.median(magnitudes, axis=1, keepdims=True)
    typical = np.where(typical > 0, typical, magnitudes.max(axis=1, keepdims=True))
    scale = max(float(np.median(typical)), float(typical.max()) * 1e-30, 1e-300)
    return np.asarray(samples * (np.minimum(magnitudes, _IMPULSE * typical) / np.maximum(magnitudes, 1e-300) / scale))


class BpskEstimator:
    turns: tuple[complex, ...] = (1, -1)

    def __init__(self) -> None:
        self._phase = 0.0

    def estimate(self, samples: NDArray[Any]) -> Estimates:
        samples = without_impulses(samples)
        real = self._derotate(samples) if np.iscomplexobj(samples) else samples
        signal, noise = _signal_and_noise(real)
        return Estimates(real / np.sqrt(signal)[:, None], noise / signal)

    def _derotate(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Turn complex BPSK onto the real axis.

        Squaring removes BPSK's signs and leaves twice the phase. Of the two answers, take the nearer to the last.
        """
        squares = (samples**2).sum(axis=1) / np.maximum((np.abs(samples) ** 2).sum(axis=1), 1e-300)
        self._phase += float(np.angle(squares.sum() * np.exp(-2j * self._phase))) / 2
        return np.asarray((samples * np.exp(-1j * self._phase)).real)


def _signal_and_noise(real: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Estimate A² and σ² for each block, by the second and fourth moments: 2 A⁴ = 3 M2² - M4.

    One block is too few samples, so each is pooled with those of like power. A burst of noise or a
    dropout then spoils no estimate but its own.
    """
    squares = real**2
    nonzero = np.maximum(np.count_nonzero(real, axis=1), 1)
    m2 = np.maximum(squares.sum(axis=1) / nonzero, 1e-70)
    m4 = (squares**2).sum(axis=1) / nonzero
    alike = (np.abs(np.log(m2[:, None] / m2)) < 8 / np.sqrt(real.shape[1])) * nonzero
    m2, m4 = (alike @ moment / alike.sum(axis=1) for moment in (m2, m4))
    share = np.sqrt(np.maximum(1.5 - m4 / m2**2 / 2, 0))
    share = np.clip(share, _LOWEST_SNR / (1 + _LOWEST_SNR), _HIGHEST_SNR / (1 + _HIGHEST_SNR))
    return share * m2, (1 - share) * m2
