"""This module runs a user's own channel, which gets each transmission after the link's own noise and fades."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channel.medium import Reception, Signal
from channel.snr import noise_variance

from ..base.arrays import Floats
from ..base.errors import UsageError, require
from ..base.scalars import number, parse_named
from ..measure.channel_log import conditions_of
from ..own_code.holder import OwnCode
from ..protocol.messages import Header
from ..protocol.receiver.demapper import demap

_SUREST = 1e6  # an LLR that stands for infinity, so that sums of them stay numbers


class Transmission:
    """This is one transmission, as a user's channel sees it. Its arrays are the channel's to keep or to change.

    block     its block's number
    start     when it goes on the air, in symbols
    esn0_db   the mean SNR that it met
    llrs      the exact LLRs of `received`, ln P(0)/P(1), one for each coded bit
    """

    def __init__(
        self, signal: Signal[Header], reception: Reception[Header], row: int, seed: int, esn0_db: float, llrs: Floats
    ) -> None:
        self._signal = signal
        self._reception = reception
        self._row = row
        self._seed = seed
        self.block = signal.header.block + row
        self.start = signal.start + row * signal.symbols
        self.esn0_db = esn0_db
        self.llrs = llrs

    @cached_property
    def symbols(self) -> NDArray[Any]:
        """Return the symbols as they were sent: ±1, or complex."""
        signal = self._signal
        return self._as_symbols(signal.modulation.modulate(signal.bits[self._row, None], signal.block_size)[0])

    @cached_property
    def received(self) -> NDArray[Any]:
        """Return the symbols with the link's own noise and fades, which are common to all the points of a sweep."""
        return self._as_symbols(self._reception.samples[self._row])

    @cached_property
    def rng(self) -> np.random.Generator:
        """Return a generator that depends only on the seed, and on the position among all the symbols sent."""
        position = self._signal.position + self._row * self._signal.symbols
        # As part of the seed, position 0 would give the very numbers that draw the permutors of the same code seed.
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(position,)))

    def demap(self, samples: ArrayLike, esn0_db: float) -> Floats:
        """Return the LLRs of any samples, one for each symbol, for a receiver that believes in this SNR."""
        modulation = self._signal.modulation
        values = np.asarray(samples)
        require(
            values.shape == (self._signal.symbols,) and values.dtype.kind in "fiuc" and bool(np.isfinite(values).all()),
            f"demap takes one finite sample for each of the transmission's {self._signal.symbols:,} symbols",
        )
        flat = modulation.samples_of(values)
        variance = noise_variance(parse_named("esn0_db", number, esn0_db))
        llrs, gains = modulation.demap(flat[None], np.array([[variance]]), self._signal.block_size)
        return np.asarray(llrs[0] * np.float32(gains[0]))

    def _as_symbols(self, samples: Floats) -> NDArray[Any]:
        own = np.array(samples, np.float32)
        return own.view(np.complex64) if self._signal.modulation.dimensions == 2 else own


class OwnChannel:
    """This calls a user's channel for each transmission, in order. It owns that channel's copy for one run."""

    def __init__(self, own: OwnCode, seed: int) -> None:
        self._own = own
        self._channel = own.fresh()
        self._seed = seed

    def apply(self, signal: Signal[Header], reception: Reception[Header]) -> Reception[Header]:
        """Return the reception with the LLRs that the channel gives, and with their raw errors."""
        soft = demap(reception)
        exact = soft.values * soft.gains.astype(np.float32)[:, None]
        llrs = np.empty_like(exact)
        flips = list(reception.flips)
        for row, conditions in enumerate(conditions_of(reception)):
            transmission = Transmission(signal, reception, row, self._seed, conditions.esn0_db, exact[row].copy())
            llrs[row] = self._answer_to(transmission, exact[row].shape)
            if not np.array_equal(llrs[row], exact[row]):
                is_wrong = np.where(signal.bits[row], llrs[row] > 0, llrs[row] < 0)
                flips[row] = int(is_wrong.sum() + (llrs[row] == 0).sum() // 2)  # half of all guesses are wrong
        if np.array_equal(llrs, exact):  # so that even the decoder's rounding is as with no channel
            return reception
        return replace(reception, llrs=np.clip(llrs, -_SUREST, _SUREST), flips=flips)

    def _answer_to(self, transmission: Transmission, shape: tuple[int, ...]) -> NDArray[Any]:
        try:
            answer = self._own.call(self._channel, transmission)
        except UsageError as error:
            raise UsageError(f"{self._own.title}: {error}") from None
        fault = f"{self._own.title} must return {shape[0]:,} real LLRs for block {transmission.block}, and returned"
        try:
            llrs = np.asarray(answer)
        except ValueError:
            raise UsageError(f"{fault} rows of different lengths") from None
        require(answer is not None, f"{fault} nothing")
        require(llrs.dtype.kind in "fi" and llrs.shape == shape, f"{fault} {llrs.dtype} in shape {llrs.shape}")
        require(not np.isnan(llrs).any(), f"{fault} NaN")
        most = np.finfo(np.float32).max
        return llrs if llrs.dtype == np.float32 else np.clip(llrs.astype(np.float64), -most, most)
