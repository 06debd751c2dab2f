"""This module holds the messages of the blocks in the window.

Blocks live in a ring, block t at t modulo its length. As many blocks as the code remembers stay there behind
the target: their messages and end state are what the past contributes. A message is kept with the block whose trellis
step makes it, which for a delayed bit is a later one than the bit's own.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.compiled.lanes import Lanes, lanes_in, load, store

from ...base.arrays import Floats, Indices, Messages, Tables
from ...base.by_reference import by_reference
from ...base.kernels import step
from ...code.braided_code import Code
from ...code.component_type import as_constant
from ..decoder_config import EXACT
from ..vector.arithmetic import ARITHMETICS, LLR_CAP, Arithmetic
from ..vector.bcjr import Scratch
from ..vector.layout import layout_of
from ..vector.trellis import fits_float32
from .connections import Reach, connections_of, reach_of
from .refiner import NO_BLOCK

_LINE = 64  # of the cache, in bytes
_HUGE_PAGE = 2 << 20


class Arena:
    """An arena is one stretch of memory, from which a window's arrays are cut.

    A window is about the size of a second-level cache. In scattered small pages it collides with itself there, more
    in some runs than in others. NumPy asks for huge pages for an array of 4 MiB or more.
    """

    def __init__(self, size: int) -> None:
        boundary = _HUGE_PAGE if size > _HUGE_PAGE // 8 else _LINE
        self._memory = np.zeros((size // boundary + 3) * boundary + 64 * _LINE, np.uint8)
        self._free = -self._memory.ctypes.data % boundary + _LINE

    def take(self, shape: tuple[int, ...], fill: float = 1, dtype: Any = np.float32) -> NDArray[Any]:
        """Cut an array from the arena.

        It starts on a cache line, so that no vector straddles two, and has room for a vector at either end.
        """
        size = math.prod(shape) * np.dtype(dtype).itemsize
        array: NDArray[Any] = self._memory[self._free : self._free + size].view(dtype).reshape(shape)
        self._free += (size // _LINE + 2) * _LINE
        array[...] = fill
        return array


class Window(NamedTuple):
    channel: Messages  # (ring, 3, slots): odds of u, v1 and v2
    first_channel: Messages  # (ring, slots): the channel's odds of decoder 1's input a, which is u delayed
    all_messages: Messages  # the next, end to end
    messages: Messages  # (ring, 2, 3, slots): what each component decoder says about a, b and p
    edges: Messages  # (ring, 2, 2, states): each one's alpha at the block's end and beta at its start
    prior_b: Messages  # (ring, 2, slots): the earlier blocks' parity messages, permuted
    prior_b_stale: Floats  # (ring, 2): 1 where those have changed since
    expected_bit_errors: Floats  # (ring,): T·BER_est, as of the block's last visit
    visited: Floats  # (ring,): since it was cleared
    even_odds: Messages  # (slots,)
    certain: Messages  # (2, lanes): the odds of a known 0 and of a known 1
    is_padding: Floats  # (ring,)
    all_live: Messages  # (lanes,) ones
    llrs: Messages  # (slots,): of the last block decided
    samples: Floats  # (3 * slots,) scratch
    slot_of: Indices
    symbol_of: Indices
    origins: NDArray[np.int64]
    tables: Tables
    first_reads: Messages
    reach: Reach
    scratch: Scratch
    refiner: NDArray[np.int64]  # (3,): see refiner.py


def new_window(
    code: Code, max_width: int, message_cap: float = LLR_CAP, arithmetic: Arithmetic = ARITHMETICS[EXACT]
) -> Window:
    layout = layout_of(code.block_size, arithmetic)
    reach = reach_of(code)
    states = code.component.states
    ring = reach.memory + max_width + 1 + reach.ahead
    slots = len(layout.symbol_of) // 3
    lanes = arithmetic.lanes
    connections = connections_of(code, ring, arithmetic)
    arena = Arena(4 * slots * (12 * ring + 7 + 3 * states) + 4096 * ring)  # bytes, for all that is taken below
    precision = np.float64 if arithmetic.dtype == np.float32 and not fits_float32(code.component) else arithmetic.dtype

    def take(*shape: int, llr: float = 0, dtype: Any = arithmetic.dtype) -> Messages:
        return arena.take(shape, arithmetic.message(llr), dtype)

    messages = take(ring, 2, 3, slots)
    limits = take(2, lanes, llr=message_cap)
    limits[1] = arithmetic.message(-message_cap)
    certain = take(2, lanes, llr=LLR_CAP)
    certain[1] = arithmetic.message(-LLR_CAP)
    window = Window(
        channel=take(ring, 3, slots),
        first_channel=take(ring, slots),
        all_messages=messages.reshape(-1),
        messages=messages,
        edges=take(ring, 2, 2, states, dtype=precision),
        prior_b=take(ring, 2, slots),
        prior_b_stale=arena.take((ring, 2)),
        expected_bit_errors=arena.take((ring,)),
        visited=arena.take((ring,), 0),
        even_odds=take(slots),
        certain=certain,
        is_padding=arena.take((ring,), 0),
        all_live=np.ones_like(layout.live),
        llrs=take(slots),
        samples=arena.take((3 * slots,)),
        slot_of=layout.slot_of,
        symbol_of=layout.symbol_of,
        origins=connections.origins,
        tables=connections.tables,
        first_reads=connections.first_reads,
        reach=reach,
        refiner=np.array([0, 0, NO_BLOCK], np.int64),
        scratch=Scratch(
            code=as_constant(code.component),
            live=layout.live,
            limits=limits,
            any_state=take(states, dtype=precision),
            no_state=take(1, llr=LLR_CAP * (2 if precision == np.float32 else 6), dtype=precision),  # as low as fits
            prior_a=take(slots),
            prior_p=take(slots),
            alphas=take(states * slots, dtype=precision),
            betas=take(states * (slots // 4 + lanes), dtype=precision),
        ),
    )
    return by_reference(window)


@step
def fill(array: Messages, vector: Lanes) -> None:
    for i in range(0, array.size, lanes_in(array)):
        store(array, i, vector)


@step
def live_at(window: Window, i: int) -> Lanes:
    is_last_step = i == window.even_odds.size - lanes_in(window.even_odds)
    return load(window.scratch.live, 0) if is_last_step else load(window.all_live, 0)


def slots_in_order(window: Window) -> NDArray[Any]:
    """Return the slot of each of a row's T bits, in the order of the bits."""
    return window.slot_of[: len(window.slot_of) // 3]
