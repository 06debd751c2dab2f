"""This module describes the two arithmetics, as Python sees a window's messages.

A kernel tells them apart by the type of its arrays.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.compiled.lanes import LANES

from ..decoder_config import EXACT, INT16

LLR_CAP = 20.0
STEPS_AN_LLR = 32  # of int16


class Arithmetic(NamedTuple):
    dtype: Any
    segments: tuple[int, ...]  # for each lane, which part of the block it holds
    llr_unit: float
    message: Callable[[float], float]  # that stands for an LLR
    trusted: Callable[[NDArray[Any], float], NDArray[Any]]  # messages, with their LLRs times a factor

    @property
    def lanes(self) -> int:
        return len(self.segments)

    def llrs_of(self, messages: NDArray[Any]) -> NDArray[np.float32]:
        if self.dtype == np.int16:
            return np.asarray(messages * np.float32(-self.llr_unit))
        limits = np.finfo(np.float32)
        return np.asarray(-np.log(np.clip(messages, limits.tiny, limits.max)))

    def messages_of(self, llrs: NDArray[np.float32]) -> NDArray[Any]:
        return np.asarray(np.round(llrs / -self.llr_unit) if self.dtype == np.int16 else np.exp(-llrs), self.dtype)


ARITHMETICS = {
    EXACT: Arithmetic(
        np.float32, tuple(range(LANES)), 1, lambda llr: math.exp(-llr), lambda odds, factor: odds**factor
    ),
    # Each half of a vector then holds sixteen bits that a quasi-cyclic permutor moves together.
    INT16: Arithmetic(
        np.int16,
        (*range(0, 2 * LANES, 2), *range(1, 2 * LANES, 2)),
        1 / STEPS_AN_LLR,
        lambda llr: -round(llr * STEPS_AN_LLR),
        lambda words, factor: np.round(words * factor),
    ),
}
