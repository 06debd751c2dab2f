"""This module builds spread quasi-cyclic permutors.

Quasi-cyclic: with n = T/16, P[i + n] = P[i] + n modulo T. The decoder holds positions n apart in one vector, so it
permutes sixteen of them with one load and a rotation.

Spread: |i - j| + |P[i] - P[j]| > S for all i ≠ j, both distances modulo T. That leaves no short cycle through two
nearby bits, which is where random permutors make their small errors.

Both ends of a link build them, so the steps are part of the wire protocol. They use only PCG64's raw stream.
The first attempt has S = min(⌊√T⌋, 48, 2n − 1), and S falls by one after every three that fail. An attempt goes:

1. Rank the next n words: that is the list of *residues*. Rank each of the next n groups of 16 words: group i gives the
   *turns* of place i.
2. For i from 0 to n − 1, go through the residues r that are still unused, from the end of the list, and for each
   through the turns t of place i in order. P[i] is the first r + n·t that fits. If none does, the attempt fails.
3. A value fits if |d| + |P[i] − P[i + d]| > S for every d with 0 < |d| ≤ min(S, n − 1) for which P[i + d] is known.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from .choices import CIRCULANT

MAX_SPREAD = 48
_TRIES = 3  # before a smaller spread will do


def _place(block_size: int, spread: int, source: np.random.PCG64) -> NDArray[np.int64] | None:
    """Return P[0] to P[n - 1], or None if they cannot be placed.

    Each is the first candidate, in a random order, that is far enough from those placed.
    """
    steps = block_size // CIRCULANT
    rows = np.argsort(source.random_raw(steps), kind="stable").tolist()
    turns = np.argsort(source.random_raw(steps * CIRCULANT).reshape(steps, -1), kind="stable")
    reach = min(spread, steps - 1)
    # P[-reach] to P[n + reach - 1], as far as they are known.
    placed = np.zeros(steps + 2 * reach, np.int64)
    known = np.zeros(steps + 2 * reach, bool)
    room = spread - np.abs(np.arange(-reach, reach + 1))
    for step in range(steps):
        near = slice(step, step + 2 * reach + 1)
        neighbours = placed[near][known[near], None]
        least = room[known[near], None]
        for k in range(len(rows) - 1, -1, -1):
            candidates = rows[k] + steps * turns[step]
            fits = ((candidates - neighbours + least) % block_size > 2 * least).all(axis=0)
            if fits.any():
                break
        else:
            return None
        del rows[k]
        for lap in (-steps, 0, steps):
            index = reach + step + lap
            if 0 <= index < len(placed):
                placed[index] = candidates[fits.argmax()] + lap
                known[index] = True
    return placed[reach : reach + steps]


def quasi_cyclic_permutor(block_size: int, source: np.random.PCG64) -> NDArray[np.int64]:
    steps = block_size // CIRCULANT
    spread = min(math.isqrt(block_size), MAX_SPREAD, 2 * steps - 1)
    for failed_tries in itertools.count():
        first = _place(block_size, spread - failed_tries // _TRIES, source)
        if first is not None:
            break
    assert first is not None
    return (first + steps * np.arange(CIRCULANT)[:, None]).ravel() % block_size
