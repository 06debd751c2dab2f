"""This module estimates the gain, phase and noise level of QAM, by maximum likelihood.

Moments alone cannot see noise that is 25 dB down, so they only start the search. The likelihood of I and of Q is that
of a histogram under a mixture of Gaussians, one at each level.
"""

from itertools import product
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.modulation.qam import Qam
from channel.snr import noise_variance

from .bpsk import Estimates, without_impulses

_BINS = 2048  # of the histogram
_REACH = 4.0  # of I and Q, either way
_VARIANCES = np.array([noise_variance(db) for db in np.arange(-14, 38, 0.2)])
_MOST_SYMBOLS = 1 << 15
_FINEST_STEP = 1e-3  # of the search, in the gain's logarithm
_MOST_MOVES = 100
_OWN_NOISE_NATS = 10.0  # how much likelier a block must be with a noise level of its own


class _Guess(NamedTuple):
    log_likelihood: float
    log_gain: complex


_log_likelihood = attrgetter("log_likelihood")


class QamEstimator:
    turns: tuple[complex, ...] = (1, -1, 1j, -1j)

    def __init__(self, modulation: Qam) -> None:
        levels = modulation.levels.astype(np.float64)
        centres = (np.arange(_BINS) + 0.5) * 2 * _REACH / _BINS - _REACH
        squares = (centres[:, None] - levels) ** 2
        densities = [np.exp(-squares / (2 * v)).mean(axis=1) / np.sqrt(2 * np.pi * v) for v in _VARIANCES]
        self._log_density = np.log(np.array(densities) + 1e-6).T  # (bins, variances); the floor is for outliers
        self._kurtosis = 2 * np.mean(levels**4) + 0.5  # E|x|⁴
        self._phase = 0.0

    def _log_likelihoods(self, symbols: NDArray[Any]) -> NDArray[np.float64]:
        """Return the symbols' log likelihood at each of the noise levels."""
        bins = ((symbols.view(np.float64) + _REACH) * (_BINS / 2 / _REACH)).clip(0, _BINS - 1).astype(np.intp)
        return np.asarray(np.bincount(bins, minlength=_BINS) @ self._log_density)

    def _climb(self, symbols: NDArray[Any], start: complex) -> _Guess:
        """Search for the likeliest gain near a start."""

        def at(log_gain: complex) -> _Guess:
            best = self._log_likelihoods(symbols * np.exp(-log_gain)).max()
            return _Guess(best - 2 * len(symbols) * log_gain.real, log_gain)

        best = at(start)
        step = 0.01 + 0.5 / np.sqrt(len(symbols))
        reach = 4 if len(symbols) < _MOST_SYMBOLS // 2 else 1  # of the first move: few symbols give a poor start
        for _ in range(_MOST_MOVES):
            around = (at(best.log_gain + step * complex(*move)) for move in product(range(-reach, reach + 1), repeat=2))
            found = max(around, key=_log_likelihood)
            if found.log_likelihood <= best.log_likelihood:
                step /= 2
            best = found
            reach = 1
            if step < _FINEST_STEP:
                break
        return best

    def estimate(self, samples: NDArray[Any]) -> Estimates:
        samples = without_impulses(samples).astype(np.complex128)
        power = (np.abs(samples) ** 2).sum(axis=1) / np.maximum(np.count_nonzero(samples, axis=1), 1)
        if not power.any():
            return Estimates(samples, np.ones(len(samples)))
        most_power = np.median(power[power > 0]) * (1 + 4 / np.sqrt(samples.shape[1]))  # any more is a burst of noise
        usual = samples[power <= most_power]
        usual = usual[usual != 0]
        m2, m4 = (np.mean(np.abs(usual) ** order) for order in (2, 4))
        signal = np.sqrt(np.clip((2 * m2**2 - m4) / (2 - self._kurtosis), 0.01 * m2**2, m2**2))
        # The fourth power of square QAM has a negative mean. Of the four answers, take the nearest to the last.
        phase = self._phase + np.angle(-np.sum(usual**4) * np.exp(-4j * self._phase)) / 4
        some = np.ascontiguousarray(usual[:: -(-len(usual) // _MOST_SYMBOLS)])
        climbs = (self._climb(some, complex(np.log(start) / 2, phase)) for start in (signal, m2))
        log_gain = max(climbs, key=_log_likelihood).log_gain
        self._phase = log_gain.imag
        symbols = samples * np.exp(-log_gain)

        shared = self._log_likelihoods(some * np.exp(-log_gain)).argmax()
        each = np.array([self._log_likelihoods(row[row != 0]) for row in symbols])
        own = each.max(axis=1) > each[:, shared] + _OWN_NOISE_NATS
        return Estimates(symbols, _VARIANCES[np.where(own, each.argmax(axis=1), shared)])
