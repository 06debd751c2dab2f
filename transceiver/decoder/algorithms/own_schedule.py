"""This module hands the decoder's moves to a user's own schedule.

The kernels check nothing, so every block number, count and array is checked here before it reaches them.
"""

import copy
import operator
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import typeof, types
from numpy.typing import ArrayLike

from ...base.arrays import Floats
from ...base.errors import UsageError
from ...base.kernels import kernel
from ...own_code.holder import OwnCode
from ..decoder_config import MAX_ITERATIONS
from ..schedule_interface import Extend
from ..vector.arithmetic import LLR_CAP, Arithmetic
from ..window import state
from ..window.decisions import decide, decision_llrs
from ..window.extrinsics import read_extrinsics, write_extrinsics
from ..window.moves import clear, clear_information, visit
from .reliability import soft_bers

_NO_BLOCKS = range(0)


@kernel
def _visit(window: state.Window, t: int, first: int, last: int, iterations: int) -> None:
    visit(window, t, first, t == last, iterations)


class _Moves(NamedTuple):
    """These are the kernels' own entry points. Finding one by its arguments' types would cost more than a visit."""

    visit: Callable[..., None]
    clear: Callable[..., None]
    clear_information: Callable[..., None]
    decide: Callable[..., float]
    soft_bers: Callable[..., tuple[float, float]]


@cache
def _moves_for(window_type: Any) -> _Moves:
    def entry(function: Any, numbers: int = 1) -> Any:
        return function.compile((window_type, *[types.int64] * numbers))

    return _Moves(entry(_visit, 4), entry(clear), entry(clear_information), entry(decide), entry(soft_bers))


class Window:
    """This is the decoder's window, as a schedule sees it during one call of `decode`. Blocks go by their numbers."""

    __slots__ = ("_blocks", "_can_extend", "_first", "_is_extended", "_last", "_reachable", "_runner", "_visits")

    def __init__(
        self, runner: "ScheduleRunner", blocks: range, behind: int, is_extended: bool, can_extend: bool
    ) -> None:
        self._runner = runner
        self._blocks = blocks
        self._first = blocks.start - behind
        self._last = blocks.stop - 1
        self._reachable = range(self._first, blocks.stop)  # empty once `decode` has returned
        self._is_extended = is_extended
        self._can_extend = can_extend
        self._visits = 0

    @property
    def blocks(self) -> range:
        """Return the blocks in the window, the target first."""
        self._require_open()
        return self._blocks

    @property
    def past(self) -> range:
        """Return the decided blocks that `look_back` keeps, which may be visited again."""
        return range(self._first, self.blocks.start)

    @property
    def is_extended(self) -> bool:
        """Return whether the window has grown for this target."""
        self._require_open()
        return self._is_extended

    @property
    def can_extend(self) -> bool:
        """Return whether the window is narrower than `max_window`, and than a deadline allows."""
        self._require_open()
        return self._can_extend

    def visit(self, block: int, iterations: int = 1) -> None:
        """Run vertical iterations on a block: decoder 1, then decoder 2."""
        if type(block) is not int or block not in self._reachable:
            block = self._checked(block)
        if type(iterations) is not int or not 0 < iterations <= MAX_ITERATIONS:
            iterations = self._within(iterations, range(1, MAX_ITERATIONS + 1), "iterations")
        runner = self._runner
        runner.moves.visit(runner.state, block, self._first, self._last, iterations)
        self._visits += iterations

    def clear(self, block: int) -> None:
        """Forget all of a block's messages, and keep what the channel said."""
        self._runner.moves.clear(self._runner.state, self._checked(block))

    def clear_information(self, block: int) -> None:
        """Forget what a block's two decoders have told each other about u, and keep the messages between blocks."""
        self._runner.moves.clear_information(self._runner.state, self._checked(block))

    def llrs(self, block: int) -> Floats:
        """Return a block's T decision LLRs, in the order of its bits and within ±20."""
        llrs = decision_llrs(self._runner.state, self._runner.arithmetic, self._checked(block))
        return np.clip(llrs, -LLR_CAP, LLR_CAP)

    def mean_abs_llr(self, block: int) -> float:
        """Return the mean |LLR| of a block's decisions (eq. 6)."""
        return self._runner.moves.decide(self._runner.state, self._checked(block))

    def soft_ber(self, block: int) -> float:
        """Return the BER that a block's decision LLRs imply (Section VI)."""
        self.mean_abs_llr(block)
        return self._runner.moves.soft_bers(self._runner.state, self._checked(block))[0]

    def extrinsics(self, block: int) -> Floats:
        """Return what each component decoder says of a, b and p, without the channel.

        The LLRs have shape (2, 3, T), and each decoder's are in the order of its own trellis.
        """
        return read_extrinsics(self._runner.state, self._runner.arithmetic, self._checked(block))

    def set_extrinsics(self, block: int, llrs: ArrayLike) -> None:
        """Replace what `extrinsics` gives. LLRs beyond ±20 are taken as that."""
        block = self._checked(block)
        shape = (2, 3, len(self._runner.state.slot_of) // 3)
        try:
            values = np.asarray(llrs)
        except ValueError:
            raise self._fault(f"set extrinsics that are no array of shape {shape}") from None
        if values.dtype.kind not in "fiu" or values.shape != shape:
            raise self._fault(f"set extrinsics of {values.dtype} in shape {values.shape}, not real numbers in {shape}")
        if np.isnan(values).any():
            raise self._fault(f"set extrinsics of block {block} that hold NaN")
        write_extrinsics(self._runner.state, self._runner.arithmetic, block, values)

    def _checked(self, block: Any) -> int:
        self._require_open()
        return self._within(block, self._reachable, "block")

    def _within(self, value: Any, allowed: range, noun: str) -> int:
        try:
            number = operator.index(value)
        except TypeError:
            raise self._fault(f"asked for {noun} {value!r}, which is no whole number") from None
        if number not in allowed:
            raise self._fault(f"asked for {noun} {number}, which is outside {allowed.start} to {allowed.stop - 1}")
        return number

    def _require_open(self) -> None:
        if not self._reachable:
            raise self._fault("used a window after decode had returned")

    def _fault(self, deed: str) -> UsageError:
        return UsageError(f"{self._runner.own.title} {deed}")


class ScheduleRunner:
    """This runs a user's schedule on one decoder's window. It owns the schedule's present copy."""

    def __init__(self, own: OwnCode, window: state.Window, arithmetic: Arithmetic) -> None:
        self.own = own
        self.state = window
        self.arithmetic = arithmetic
        self.moves = _moves_for(typeof(window))
        self._schedule: Any = None  # until the epoch's first target

    def restart(self) -> None:
        self._schedule = None

    def continue_from(self, other: "ScheduleRunner") -> None:
        self._schedule = copy.deepcopy(other._schedule)

    def run(self, blocks: range, behind: int, *, is_extended: bool, can_extend: bool) -> tuple[int, bool]:
        """Call the schedule once. Return the vertical iterations that it ran, and whether it wants another block."""
        if self._schedule is None:
            self._schedule = self.own.fresh()
        window = Window(self, blocks, behind, is_extended, can_extend)
        try:
            answer = self.own.call(self._schedule.decode, window)
        finally:
            window._reachable = _NO_BLOCKS
        if answer is not None and not isinstance(answer, Extend):
            raise UsageError(f"{self.own.title} returned {answer!r}: decode returns nothing, or Extend()")
        if answer is not None and not can_extend:
            raise UsageError(f"{self.own.title} extended a window that cannot grow: look at window.can_extend first")
        return window._visits, answer is not None
