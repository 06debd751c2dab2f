"""The medium takes coded bits, and gives noisy samples."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .channel_config import ChannelConfig, Fade
from .fading import Fading
from .modulation import BPSK, Modulation
from .snr import noise_variance

Header = TypeVar("Header")


@dataclass(slots=True)
class Signal(Generic[Header]):
    """A signal is some transmissions of one length, back to back, under a header that crosses unharmed."""

    header: Header
    bits: NDArray[np.uint8]  # (transmissions, coded bits)
    position: int  # symbols sent before these, which picks their noise
    start: int  # when the first goes on the air, in symbols, which picks their SNR
    modulation: Modulation = BPSK
    block_size: int | None = None  # for the modulation's interleaver

    @property
    def symbols(self) -> int:
        return int(self.bits.shape[1]) // self.modulation.bits


class Change(NamedTuple):
    """The noise level changes within a transmission, from this symbol on."""

    row: int
    symbol: int
    variance: float


class Share(NamedTuple):
    """A share is the part of one transmission that met one noise level."""

    row: int
    share: float  # of its symbols
    variance: float


@dataclass(slots=True)
class Reception(Generic[Header]):
    header: Header
    samples: NDArray[np.float32]  # as `Modulation` has them, with noise
    variances: list[float]  # of each one's noise, at its start
    flips: list[int]  # how many of each one's bits a hard decision gets wrong, for the raw BER
    changes: tuple[Change, ...] = ()  # in order
    modulation: Modulation = BPSK
    block_size: int | None = None
    start: int | None = None  # as the signal had it
    llrs: NDArray[np.float32] | None = None  # that the receiver gets, if they are not those of the samples

    @property
    def symbols(self) -> int:
        return int(self.samples.shape[1]) // self.modulation.dimensions

    def sample_variances(self) -> NDArray[np.float64]:
        return _by_sample(self.variances, self.changes, self.symbols, self.modulation.dimensions)

    def shares(self) -> Iterator[Share]:
        """Yield each part of each transmission that met one noise level, in order."""
        symbols = self.symbols
        for start, stop in _stretches(self.variances, self.changes, symbols):
            yield Share(start.row, (stop - start.symbol) / symbols, start.variance)


def _stretches(variances: list[float], changes: tuple[Change, ...], symbols: int) -> Iterator[tuple[Change, int]]:
    """Yield where each noise level begins, and the symbol of that row before which it ends."""
    starts = sorted([*(Change(row, 0, variance) for row, variance in enumerate(variances)), *changes])
    for start, following in zip(starts, [*starts[1:], starts[0]], strict=True):
        yield start, following.symbol or symbols


def _by_sample(
    variances: list[float], changes: tuple[Change, ...], symbols: int, dimensions: int
) -> NDArray[np.float64]:
    """Return the noise variance of each sample, in shape (transmissions, samples), or (transmissions, 1) if nothing
    changes within any.
    """
    if not changes:
        return np.array(variances)[:, None]
    each = np.empty((len(variances), symbols, dimensions))
    for start, stop in _stretches(variances, changes, symbols):
        each[start.row, start.symbol : stop] = start.variance
    return each.reshape(len(variances), -1)


class Medium:
    """The medium modulates bits and adds noise.

    Fading shows as more noise, which is how a receiver that knows the gain sees it.

    Times that the config gives in blocks are of `block_symbols` each. With `by_symbol`, each symbol meets the SNR of
    its own moment. Without, it is a block-fading channel: a transmission meets the SNR at its start, throughout.
    """

    def __init__(self, config: ChannelConfig, seed: int, block_symbols: int = 1, *, by_symbol: bool = False) -> None:
        self._seed = seed
        self._by_symbol = by_symbol
        self._unit = 1 if by_symbol else block_symbols  # of the fading's times
        self._fading = Fading(config, seed, block=block_symbols / self._unit, second=config.symbol_rate or 0)
        self._offset_db = 0.0

    def shift_snr(self, db: float) -> None:
        self._offset_db += db

    def set_esn0(self, esn0_db: float) -> None:
        self._fading.hold_level(esn0_db)
        self._offset_db = 0.0

    def add_fade(self, start: int, symbols: float, depth_db: float, *, by_symbol: bool = False) -> None:
        """Add a fade that starts now. With `by_symbol`, each symbol meets the SNR of its own moment from now on."""
        self._fading.add(Fade(start / self._unit, symbols / self._unit, depth_db))
        self._by_symbol |= by_symbol

    def esn0_db_at(self, time: float) -> float:
        return self._fading.esn0_db_at(time / self._unit) + self._offset_db

    def carry(self, signal: Signal[Header]) -> Reception[Header]:
        modulation = signal.modulation
        variances, changes = self._noise_levels(signal)
        labels = modulation.labels_of(signal.bits, signal.block_size)
        each = _by_sample(variances, changes, signal.symbols, modulation.dimensions)
        samples, flips = modulation.send(labels, each, self._seed, signal.position * modulation.dimensions)
        return Reception(signal.header, samples, variances, flips, changes, modulation, signal.block_size, signal.start)

    def _noise_levels(self, signal: Signal[Header]) -> tuple[list[float], tuple[Change, ...]]:
        count = len(signal.bits)
        symbols = signal.symbols
        first = signal.start + 0.5 if self._by_symbol else signal.start  # a symbol's moment is its middle
        if self._fading.next_change(first / self._unit) > (first + count * symbols) / self._unit:
            return [self._variance_at(first)] * count, ()
        at_starts = [self._variance_at(first + row * symbols) for row in range(count)]
        return at_starts, tuple(self._changes(first, count, symbols)) if self._by_symbol else ()

    def _changes(self, first: float, count: int, symbols: int) -> Iterator[Change]:
        """Yield the changes of noise level that fall within the transmissions, and not at their starts."""
        offset = 0
        while True:
            change = self._fading.next_change((first + offset) / self._unit) * self._unit - first
            if change > count * symbols - 1:
                return
            offset = max(math.ceil(change), offset + 1)
            row, symbol = divmod(offset, symbols)
            if symbol:
                yield Change(row, symbol, self._variance_at(first + offset))

    def _variance_at(self, time: float) -> float:
        return noise_variance(self.esn0_db_at(time))
