"""This module provides randomness that is a function of the seed and of when it is asked for, not of what was asked
before.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .compiled.box_muller import cosine_and_sine, radius_of
from .compiled.jit import cached_kernel, inlined
from .compiled.lanes import LANES, exact_product, from_unsigned, lanewise

Floats = NDArray[np.float32]
_State = tuple[Any, Any, Any]

_CHUNK = 1 << 16  # normal numbers from one seeding. It is part of what a seed means, so it can never change.
_CHUNKS_A_GROUP = 8  # that are seeded together
_AHEAD = 8 * LANES  # how far the drawing of words runs ahead of their use
# These keep the two streams apart from each other, and from data drawn with the same seed.
_NOISE = 1
_FADING = 2


@inlined
def _draw(state: _State, words: NDArray[np.uint64], start: int) -> _State:
    """Replace a vector of counter values by NumPy's SFC64 words. Counting in this loop would take twice as long."""
    a, b, c = state
    for k in range(start, start + LANES // 2):
        word = a + b + words[k]
        words[k] = word
        a = b ^ (b >> np.uint64(11))
        b = c + (c << np.uint64(3))
        c = (c << np.uint64(24) | c >> np.uint64(40)) + word
    return a, b, c


@lanewise
def _to_radius(normals: Any, index: Any) -> None:
    place = normals.at(index)
    place.store(radius_of(exact_product(from_unsigned(place.load()) + 0.5, 2**-32)))


@lanewise
def _to_normals(normals: Any, radius_index: Any, angle_index: Any) -> None:
    first = normals.at(radius_index)
    second = normals.at(angle_index)
    radius = first.load()
    angle = exact_product(from_unsigned(second.load()), 2 * math.pi * 2**-32)
    cosine, sine = cosine_and_sine(angle)
    first.store(exact_product(radius, cosine))
    second.store(exact_product(radius, sine))


@cached_kernel
def _box_muller(seeded: NDArray[np.uint64], words: NDArray[np.uint64], normals: Floats) -> None:
    """Fill `normals` in place, since `words` is the same memory.

    The first half of it gives the radii, and the second the angles.

    Each word waits for the one before, so they are drawn a little ahead, while the vector unit works.
    """
    for k in range(len(words)):
        words[k] = seeded[3] + np.uint64(k)
    half = len(normals) // 2
    state = seeded[0], seeded[1], seeded[2]
    for i in range(-_AHEAD, len(normals), LANES):
        if i + _AHEAD < len(normals):
            state = _draw(state, words, (i + _AHEAD) // 2)
        if i >= half:
            _to_normals(normals, i - half, i)
        elif i >= 0:
            _to_radius(normals, i)


@lru_cache(maxsize=2)
def _seeded_states(seed: int, group: int) -> list[NDArray[np.uint64]]:
    """Seed the generators of several chunks at once.

    After a decoder has had the processor's caches, the first takes ten times as long as the rest.
    """
    numbers = range(group * _CHUNKS_A_GROUP, (group + 1) * _CHUNKS_A_GROUP)
    sources = (np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(_NOISE, number))) for number in numbers)
    return [source.state["state"]["state"] for source in sources]


@lru_cache(maxsize=4)
def _chunk(seed: int, number: int) -> Floats:
    """Return one chunk of a seed's normal numbers, whose tails reach 6.8 σ."""
    group, place = divmod(number, _CHUNKS_A_GROUP)
    normals = np.empty(_CHUNK, np.float32)
    _box_muller(_seeded_states(seed, group)[place], normals.view(np.uint64), normals)
    return normals


@cached_kernel
def _add_scaled(normals: Floats, variances: NDArray[np.float64], samples: Floats, start: int) -> None:
    """Add noise to the flat samples from `start` on.

    Each of the variances holds for an equal share of all the samples.
    """
    each = len(samples) // len(variances)
    end = start + len(normals)
    for part in range(start // each, (end - 1) // each + 1):
        first = max(part * each, start)
        last = min(part * each + each, end)
        deviation = np.sqrt(np.float32(variances[part]))
        target = samples[first:last]
        source = normals[first - start : last - start]
        for k in range(len(target)):
            target[k] += source[k] * deviation


def normals_from(seed: int, position: int, count: int) -> Iterator[tuple[int, Floats]]:
    """Yield `count` numbers of the seed's endless sequence, in pieces.

    Each piece comes with the count of those before it.
    """
    done = 0
    while done < count:
        number, offset = divmod(position + done, _CHUNK)
        normals = _chunk(seed, number)[offset : offset + count - done]
        yield done, normals
        done += len(normals)


def add_noise(samples: Floats, variances: NDArray[np.float64], seed: int, position: int) -> None:
    """Add the seed's noise to the samples in place. There is a variance for each row, or for each sample."""
    for start, normals in normals_from(seed, position, samples.size):
        _add_scaled(normals, variances.reshape(-1), samples.reshape(-1), start)


@lru_cache(maxsize=256)
def rayleigh_gain_db(seed: int, interval: int) -> float:
    """Return the power gain, of mean 1, in one coherence interval."""
    source = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_FADING, interval)))
    return float(10 * np.log10(source.exponential()))
