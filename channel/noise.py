"""Randomness that is a function of the seed and of when it is asked for, not of what was asked before."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

_CHUNK = 1 << 16
_NOISE, _FADING = 1, 2  # keep these streams apart from each other, and from data drawn with the same seed


@lru_cache(maxsize=8)
def _chunk(seed: int, number: int) -> NDArray[np.float32]:
    """Box-Muller on whole arrays, several times faster than NumPy's own normals. It reaches 6.8 σ."""
    source = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(_NOISE, number)))
    words = source.random_raw(_CHUNK // 2).astype("<u8", copy=False).view("<u4")
    normals = words.astype(np.float32)
    (radius, angle), cosine = normals.reshape(2, -1), words.view(np.float32)[: _CHUNK // 2]
    # In place throughout: fresh memory would cost more than the arithmetic.
    radius += np.float32(0.5)
    radius *= np.float32(2**-32)
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    angle *= np.float32(2 * np.pi * 2**-32)
    np.cos(angle, out=cosine)
    np.sin(angle, out=angle)
    angle *= radius
    radius *= cosine
    return normals


def gaussian(seed: int, position: int, count: int) -> NDArray[np.float32]:
    """`count` unit normals from `position` in the seed's endless sequence, as a new array."""
    first, last = position // _CHUNK, (position + max(count - 1, 0)) // _CHUNK
    return np.concatenate(
        [_chunk(seed, n)[max(position - n * _CHUNK, 0) : position + count - n * _CHUNK] for n in range(first, last + 1)]
    )


@lru_cache(maxsize=256)
def rayleigh_gain_db(seed: int, interval: int) -> float:
    """The power gain, of mean 1, in one coherence interval."""
    source = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_FADING, interval)))
    return float(10 * np.log10(source.exponential()))
