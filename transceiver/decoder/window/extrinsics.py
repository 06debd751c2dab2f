"""This module converts a block's messages to plain extrinsic LLRs, and back.

In the window a message is in lane order, in the arithmetic's own form, and includes what the channel said of its bit.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Floats
from ..vector.arithmetic import LLR_CAP, Arithmetic
from .connections import A, P
from .state import Window, slots_in_order


def _channel_llrs(window: Window, arithmetic: Arithmetic, here: int) -> Floats:
    """Return the channel's share of each message. That of u comes through decoder 1 alone, and b has none."""
    shares = np.zeros(window.messages.shape[1:], np.float32)
    shares[0, A] = arithmetic.llrs_of(window.first_channel[here])
    shares[:, P] = arithmetic.llrs_of(window.channel[here, 1:])
    return shares


def read_extrinsics(window: Window, arithmetic: Arithmetic, t: int) -> Floats:
    here = t % len(window.channel)
    llrs = arithmetic.llrs_of(window.messages[here]) - _channel_llrs(window, arithmetic, here)
    in_order: Floats = np.clip(llrs.take(slots_in_order(window), axis=-1), -LLR_CAP, LLR_CAP)
    return in_order


def write_extrinsics(window: Window, arithmetic: Arithmetic, t: int, llrs: NDArray[Any]) -> None:
    here = t % len(window.channel)
    whole = _channel_llrs(window, arithmetic, here)
    whole[..., slots_in_order(window)] += np.clip(llrs.astype(np.float64), -LLR_CAP, LLR_CAP)
    window.messages[here] = arithmetic.messages_of(whole)
    window.prior_b_stale[:] = 1
