"""The sliding window decoder, with window extension (Algorithm 1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Floats, Indices
from ..code.config import Code
from ..jit import kernel, routine
from .config import DecoderConfig
from .layout import symbol_slots
from .odds import LLR_CAP
from .schedules import Effort, uniform, wavefront
from .window import Window, admit, decide, forget_own_opinion, hear, new_window, start_from_zero

_TARGET, _HELD, _WIDTH, _VISITS = range(4)


class Arrivals(NamedTuple):
    """First transmissions of consecutive blocks. Their LLRs are `gains[i] * samples[i]`."""

    samples: Floats  # (blocks, symbols)
    gains: NDArray[np.float64]  # (blocks,)
    padding: bool = False


NO_ARRIVALS = Arrivals(np.zeros((0, 0), np.float32), np.zeros(0))


class Decision(NamedTuple):
    block: int
    data: bytes  # the information bits, packed
    mean_abs_llr: float
    sure: bool  # the stopping rule ended the iterations
    width: int  # of the window that decided it
    held: int  # the blocks before this one had been taken in
    iterations: float  # work done, in horizontal iterations over the usual window


class _Plan(NamedTuple):
    width: int
    widest: int
    span: int
    threshold: float
    effort: Effort
    keep_messages: bool
    checked: bool
    wary: bool


@routine
def _attempt(window: Window, target: int, width: int, plan: _Plan) -> tuple[int, bool]:
    visits, effort = 0, plan.effort
    if plan.keep_messages:
        visits, sure = wavefront(window, target, width, effort, plan.wary or not plan.checked)
        if sure or plan.checked:
            return visits, sure
        # A hard case gets the paper's schedule in full, so `fast` never gives up where `paper` would not.
        effort = Effort(effort.horizontal, effort.vertical, 0.0)
    more, sure = uniform(window, target, width, effort)
    return visits + more, sure


@kernel
def _harden(window: Window, t: int, bits: Bits) -> float:
    mean_abs_llr = decide(window, t)
    for k in range(len(bits)):
        bits[k] = window.llrs[window.slot_of[k]] < 0
    return mean_abs_llr


@kernel
def _slide(
    window: Window, plan: _Plan, cursor: NDArray[np.int64], arrivals: Arrivals, slots: Indices,
    bits: Bits, figures: NDArray[np.float64],
) -> int:  # fmt: skip
    """Decide targets until one fails, the arrivals run out or `bits` is full. Returns how many."""
    taken, decided = 0, 0
    while decided < len(bits):
        target, width = cursor[_TARGET], cursor[_WIDTH]
        while cursor[_HELD] < target + width:
            if taken == len(arrivals.samples):
                return decided
            admit(window, cursor[_HELD], arrivals.samples[taken], arrivals.gains[taken], slots, arrivals.padding)
            cursor[_HELD] += 1
            taken += 1

        visits, sure = _attempt(window, target, width, plan)
        cursor[_VISITS] += visits
        if not sure and width < plan.widest:
            for t in range(target, target + plan.span):
                if decide(window, t) < plan.threshold:  # eq. 7
                    cursor[_WIDTH] = width + 1
            if cursor[_WIDTH] > width:
                continue

        row = figures[decided]
        row[0] = _harden(window, target, bits[decided])
        row[1], row[2], row[3], row[4] = sure, width, cursor[_HELD], cursor[_VISITS]
        cursor[_TARGET], cursor[_WIDTH], cursor[_VISITS] = target + 1, plan.width, 0
        decided += 1
        if row[0] < plan.threshold:  # eq. 9
            break
    return decided


class SlidingWindowDecoder:
    """Takes in blocks only as the window needs them, and decides them in order."""

    def __init__(self, code: Code, config: DecoderConfig) -> None:
        self._code, self._block_size, self._config = code, code.block_size, config
        self._window = new_window(code, config.widest, config.message_cap or LLR_CAP)
        self._effort = Effort(
            config.iterations, config.vertical_iterations, float(config.good_enough * code.block_size)
        )
        self._cursor = np.zeros(4, np.int64)
        self.restart(0)

    @property
    def target(self) -> int:
        """The next block to decide."""
        return int(self._cursor[_TARGET])

    @property
    def held(self) -> int:
        """The next block to take in."""
        return int(self._cursor[_HELD])

    @property
    def width(self) -> int:
        return int(self._cursor[_WIDTH])

    def restart(self, block: int) -> None:
        """Empty the window. The next arrival is `block`, encoded from the zero superstate."""
        self._cursor[:] = block, block, self._config.window, 0
        self._wary = False
        start_from_zero(self._window, block)

    def decode(
        self, arrivals: Arrivals, *, limit: int, widest: int | None = None, checked: bool = False
    ) -> list[Decision]:
        """Decide up to `limit` blocks, stopping after one that fails. `held` tells how many arrivals were used.

        `checked` promises that the caller verifies each block.
        """
        config, first, fast = self._config, self.target, self._config.schedule == "fast"
        effort = self._effort._replace(acceptable_doubt=0.0) if self._wary and not fast else self._effort
        widest, threshold = widest or config.widest, float(config.threshold)
        plan = _Plan(config.window, widest, config.observed, threshold, effort, fast, checked, self._wary)
        slots = symbol_slots(self._code, 0, arrivals.samples.shape[1])
        bits, figures = np.empty((limit, self._block_size), np.uint8), np.empty((limit, 5))
        count = _slide(self._window, plan, self._cursor, arrivals, slots, bits, figures)
        self._wary &= count == 0
        packed, per_iteration = np.packbits(bits[:count], axis=1), 2 * config.window * config.vertical_iterations
        return [
            Decision(first + i, packed[i].tobytes(), llr, bool(sure), int(width), int(held), visits / per_iteration)
            for i, (llr, sure, width, held, visits) in enumerate(figures[:count].tolist())
        ]

    def step_back(self, *, wary: bool = False) -> None:
        """Make the block just decided the target again, with every held block in its window.

        `wary` says that it was confidently wrong, so that the next decision takes no short cut.
        """
        self._cursor[_TARGET] -= 1
        self._cursor[_WIDTH] = self.held - self.target
        self._wary = wary
        if wary:
            forget_own_opinion(self._window, self.target)

    def combine(self, block: int, offset: int, samples: Floats, gain: float) -> None:
        """Add more symbols, from `offset` in the symbol order, to a block in the window."""
        hear(self._window, block, samples, gain, symbol_slots(self._code, offset, len(samples)))

    def peek(self, block: int) -> Decision:
        """Decide a block in the window from its LLRs as they stand."""
        bits = np.empty(self._block_size, np.uint8)
        mean_abs_llr = _harden(self._window, block, bits)
        return Decision(block, np.packbits(bits).tobytes(), mean_abs_llr, False, self.width, self.held, 0.0)

    def decision_llrs(self, block: int) -> Floats:
        """Shape (T,), for a block in the window or the one just decided."""
        decide(self._window, block)
        return self._window.llrs[self._window.slot_of[: self._block_size]]

    def decoded_superstate(self, block: int) -> tuple[Bits, Bits]:
        """Hard decisions on the registers (2,) and parity (2, T) that a block just decided hands on."""
        here = block % len(self._window.channel)
        parity = self._window.messages[here, :, 2][:, self._window.slot_of[: self._block_size]] > 1
        return self._window.edges[here, :, 0].argmax(axis=1).astype(np.uint8), parity.astype(np.uint8)
