import itertools
import math

import numpy as np
import pytest

from transceiver import Code, UsageError
from transceiver.code.permutors import permutor_digest, permutors


@pytest.mark.parametrize(("size", "digest"), [(496, "59095851ff055bee"), (8000, "cc83fd9a8c44bc0d")])
def test_quasi_cyclic_permutors_are_the_same_everywhere(size, digest):
    assert permutor_digest(Code(block_size=size, permutors="qc"))[:16] == digest


@pytest.mark.parametrize(("size", "spread"), [(16, 1), (64, 6), (496, 19), (8000, 48)])
@pytest.mark.parametrize("seed", [1, 2])
def test_they_are_quasi_cyclic_and_spread(size, spread, seed):
    for p in permutors(Code(block_size=size, permutors="qc", code_seed=seed)).astype(int):
        assert sorted(p) == list(range(size))
        assert np.array_equal(np.roll(p, -size // 16), (p + size // 16) % size)
        for distance in range(1, spread + 1):
            apart = (np.roll(p, distance) - p) % size
            assert distance + np.minimum(apart, size - apart).min() > spread


def test_a_size_that_does_not_fit_is_named():
    with pytest.raises(UsageError, match="such as 496"):
        Code(block_size=500, permutors="qc")
    with pytest.raises(UsageError, match="16 entries each, but the block size is 8000"):
        Code(block_size=8000, permutors=[range(16)] * 3)


def as_the_wire_page_says(size, seed):
    n = size // 16
    words = np.random.PCG64(seed)

    def attempt(spread):
        residues = np.argsort(words.random_raw(n), kind="stable").tolist()
        turns = np.argsort(words.random_raw(16 * n).reshape(n, 16), kind="stable").tolist()
        placed = {}
        for i in range(n):
            near = [
                (abs(d), placed[(i + d) % size])
                for d in range(-min(spread, n - 1), min(spread, n - 1) + 1)
                if (i + d) % size in placed
            ]
            candidates = (r + n * turn for r in reversed(residues) for turn in turns[i])
            fits = (c for c in candidates if all(d + min((c - p) % size, (p - c) % size) > spread for d, p in near))
            value = next(fits, None)
            if value is None:
                return None
            residues.remove(value % n)
            placed |= {i + n * j: (value + n * j) % size for j in range(16)}
        return [placed[i] for i in range(size)]

    widest = min(math.isqrt(size), 48, 2 * n - 1)
    return [next(filter(None, (attempt(widest - k // 3) for k in itertools.count()))) for _ in range(3)]


@pytest.mark.parametrize("size", [16, 96, 496])
def test_the_wire_page_is_enough_to_build_the_qc_permutors(size):
    assert permutors(Code(block_size=size, permutors="qc", code_seed=5)).tolist() == as_the_wire_page_says(size, 5)
