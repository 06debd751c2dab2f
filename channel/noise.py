"""Randomness that is a function of the seed and of when it is asked for, not of what was asked before."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .compiled.jit import cached_kernel

Floats = NDArray[np.float32]

_CHUNK = 1 << 16
_NOISE, _FADING = 1, 2  # keep these streams apart from each other, and from data drawn with the same seed


@cached_kernel
def _uniforms(state: NDArray[np.uint64], offset: np.float32, scale: np.float32, values: Floats) -> None:
    """(word + offset) × scale for the next 32-bit words of NumPy's SFC64, low half first. Its own loop is slower."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for k in range(0, len(values), 2):
        word, counter = a + b + counter, counter + np.uint64(1)
        a, b, c = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), (c << np.uint64(24) | c >> np.uint64(40)) + word
        values[k] = (np.float32(np.uint32(word)) + offset) * scale
        values[k + 1] = (np.float32(np.uint32(word >> np.uint64(32))) + offset) * scale
    state[0], state[1], state[2], state[3] = a, b, c, counter


@lru_cache(maxsize=8)
def _chunk(seed: int, number: int) -> Floats:
    """Box-Muller on whole arrays, several times faster than NumPy's own normals. It reaches 6.8 σ."""
    state = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(_NOISE, number))).state["state"]["state"]
    radius, angle = normals = np.empty((2, _CHUNK // 2), np.float32)
    _uniforms(state, np.float32(0.5), np.float32(2**-32), radius)
    _uniforms(state, np.float32(0), np.float32(2 * np.pi * 2**-32), angle)
    # In place: fresh memory would cost more than the arithmetic.
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    cosine = np.cos(angle)
    np.sin(angle, out=angle)
    angle *= radius
    radius *= cosine
    return normals.reshape(-1)


@cached_kernel
def _add_scaled(normals: Floats, variances: NDArray[np.float64], samples: Floats, start: int) -> None:
    """To the flat samples from `start` on. Each of the variances holds for an equal share of all the samples."""
    each, end = len(samples) // len(variances), start + len(normals)
    for part in range(start // each, (end - 1) // each + 1):
        first, last, deviation = (
            max(part * each, start),
            min(part * each + each, end),
            np.sqrt(np.float32(variances[part])),
        )
        target, source = samples[first:last], normals[first - start : last - start]
        for k in range(len(target)):
            target[k] += source[k] * deviation


def add_noise(samples: Floats, variances: NDArray[np.float64], seed: int, position: int) -> None:
    """In place, from `position` in the seed's endless sequence. There is a variance for each row, or each sample."""
    flat, done = samples.reshape(-1), 0
    while done < len(flat):
        number, offset = divmod(position + done, _CHUNK)
        normals = _chunk(seed, number)[offset : offset + len(flat) - done]
        _add_scaled(normals, variances.reshape(-1), flat, done)
        done += len(normals)


@lru_cache(maxsize=256)
def rayleigh_gain_db(seed: int, interval: int) -> float:
    """The power gain, of mean 1, in one coherence interval."""
    source = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_FADING, interval)))
    return float(10 * np.log10(source.exponential()))
