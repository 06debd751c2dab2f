"""This module says what a modulation is."""

import math
from abc import ABC, abstractmethod
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..noise import add_noise
from ..snr import noise_variance

Bits = NDArray[np.uint8]
Floats = NDArray[np.float32]


class Llrs(NamedTuple):
    """The LLRs of transmission i are `gains[i] * values[i]`, which spares BPSK a pass over its samples."""

    values: Floats  # (transmissions, coded bits)
    gains: NDArray[np.float64]


class Modulation(ABC):
    """A modulation maps bits to samples and back.

    Symbols have unit mean energy, and the noise has `variance` in each real dimension.

    Samples are real, shape (transmissions, dimensions × symbols): a complex symbol is I and then Q.
    """

    name: str
    bits: int  # a symbol
    dimensions: int

    def samples_of(self, symbols: NDArray[np.generic]) -> Floats:
        """Return a copy of some flat symbols as real samples: I and Q in turn, or for BPSK I alone."""
        if self.dimensions == 2:
            return np.array(symbols, np.complex64).view(np.float32)
        return np.array(symbols.real, np.float32)

    @abstractmethod
    def labels_of(self, bits: Bits, block_size: int | None = None) -> Bits:
        """Return the label of the level that each sample has, given bits in shape (transmissions, coded bits).

        With `block_size`, each transmission is of one block, whose information bits may be given better places.
        """

    @abstractmethod
    def levels_of(self, labels: Bits) -> Floats:
        """Return the samples, without noise."""

    def send(self, labels: Bits, variances: NDArray[np.float64], seed: int, position: int) -> tuple[Floats, list[int]]:
        """Return the samples with the seed's noise from `position` on, and their raw bit errors."""
        samples = self.levels_of(labels)
        add_noise(samples, variances, seed, position)
        return samples, self.count_errors(samples, labels)

    def modulate(self, bits: Bits, block_size: int | None = None) -> Floats:
        return self.levels_of(self.labels_of(bits, block_size))

    @abstractmethod
    def demap(self, samples: Floats, variances: NDArray[np.float64], block_size: int | None = None) -> Llrs:
        """Return the exact LLRs of the samples' bits.

        `variances` has one for each transmission, shape (transmissions, 1), or one for each sample.
        """

    def modulate_in_order(self, bits: Bits) -> Floats:
        """Modulate with no interleaver: each sample takes the next bits of a flat array as its label."""
        planes = self.bits // self.dimensions
        labels = (bits.reshape(-1, planes) @ 2 ** np.arange(planes)[::-1]).astype(np.uint8)
        return self.levels_of(labels[None]).ravel()

    @abstractmethod
    def demap_in_order(self, samples: Floats, variances: NDArray[np.float64]) -> Floats:
        """Return the LLRs of samples from `modulate_in_order`, given a variance for each sample."""

    @abstractmethod
    def count_errors(self, samples: Floats, labels: Bits) -> list[int]:
        """Count the bits of each transmission that would be wrong if every symbol were taken for the nearest."""

    @abstractmethod
    def capacity(self, variance: float) -> float:
        """Return the capacity in bits a symbol, with each bit decoded on its own (BICM)."""

    @abstractmethod
    def dispersion(self, variance: float) -> float:
        """Return the variance, in bits², of the information that one symbol carries."""

    @abstractmethod
    def raw_ber(self, variance: float) -> float:
        """Return the bit error rate of hard decisions, from theory."""

    @lru_cache(maxsize=256)  # noqa: B019  (modulations live as long as the program)
    def esn0_db_for(self, capacity: float) -> float:
        """Return the Shannon limit of this many bits a symbol."""
        low = -60.0
        high = 100.0
        if self.capacity(noise_variance(high)) < capacity:  # as where some levels coincide
            return math.inf
        for _ in range(44):
            middle = (low + high) / 2
            if self.capacity(noise_variance(middle)) < capacity:
                low = middle
            else:
                high = middle
        return low
