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
