"""Spread quasi-cyclic permutors.

Quasi-cyclic: with n = T/16, P[i + n] = P[i] + n modulo T. The decoder holds positions n apart in one vector, so it
permutes sixteen of them with one load and a rotation.

Spread: |i - j| + |P[i] - P[j]| > S for all i ≠ j, both distances modulo T. That leaves no short cycle through two
nearby bits, which is where random permutors make their small errors.

Only integers and PCG64's raw stream are used, so the result is the same everywhere.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .config import CIRCULANT

MAX_SPREAD = 48
_TRIES = 3  # before a smaller spread will do


def _place(block_size: int, spread: int, source: np.random.PCG64) -> NDArray[np.int64] | None:
    """P[0] to P[n - 1]. Each is the first candidate, in a random order, that is far enough from those placed."""
    steps = block_size // CIRCULANT
    rows = np.argsort(source.random_raw(steps), kind="stable").tolist()
    turns = np.argsort(source.random_raw(steps * CIRCULANT).reshape(steps, -1), kind="stable")
    reach = min(spread, steps - 1)
    # P[-reach] to P[n + reach - 1], as far as they are known.
    placed, known = np.zeros(steps + 2 * reach, np.int64), np.zeros(steps + 2 * reach, bool)
    room = spread - np.abs(np.arange(-reach, reach + 1))
    for step in range(steps):
        near = slice(step, step + 2 * reach + 1)
        neighbours, least = placed[near][known[near], None], room[known[near], None]
        for k in range(len(rows) - 1, -1, -1):
            candidates = rows[k] + steps * turns[step]
            fits = ((candidates - neighbours + least) % block_size > 2 * least).all(axis=0)
            if fits.any():
                break
        else:
            return None
        del rows[k]
        for lap in (-steps, 0, steps):
            if 0 <= (index := reach + step + lap) < len(placed):
                placed[index], known[index] = candidates[fits.argmax()] + lap, True
    return placed[reach : reach + steps]


def quasi_cyclic_permutor(block_size: int, source: np.random.PCG64) -> NDArray[np.int64]:
    steps = block_size // CIRCULANT
    spread, tries = min(math.isqrt(block_size), MAX_SPREAD, 2 * steps - 1), 0
    while (first := _place(block_size, spread - tries // _TRIES, source)) is None:
        tries += 1
    return (first + steps * np.arange(CIRCULANT)[:, None]).ravel() % block_size
