"""This module implements the sliding window decoder (Section II-B)."""

import copy
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple, NoReturn, cast

import numpy as np

from ..base.arrays import Bits, Floats
from ..base.errors import UsageError, require
from ..base.kernels import pinned
from ..code.braided_code import Code, body_bytes
from ..code.crc import check_crc
from ..code.encoder import Superstate
from ..code.pairs import Excerpt
from .algorithms.known_past import known_past
from .algorithms.own_schedule import ScheduleRunner
from .algorithms.reliability import llr_test, soft_bers
from .algorithms.slide import CURSOR, NO_ARRIVALS, REPORT, Arrivals, Rules, Verdicts, rules_for, slide
from .decoder_config import EXACT, FAST, NO_PAIRS_IN_INT16, DecoderConfig
from .vector.arithmetic import ARITHMETICS, LLR_CAP
from .vector.layout import SymbolSlots
from .window.connections import P
from .window.decisions import decide, decision_llrs, hard_decisions
from .window.moves import add_llrs, clear_information, start_from
from .window.pairs import PairDecoder
from .window.state import new_window


class Decision(NamedTuple):
    block: int
    data: bytes  # the information bits, packed
    mean_abs_llr: float
    failed: bool  # by its CRC if that is checked, and else by its LLRs
    role: int  # in which its CRC passed, or 0
    stopped_early: bool  # the stopping rule ended the iterations
    width: int  # of the window that decided it
    window_end: int  # the blocks before this one had been taken in
    iterations: float  # work done, in horizontal iterations over the initial window


_contiguous = partial(np.ascontiguousarray, dtype=np.float32)
_decision = partial(tuple.__new__, Decision)  # several times quicker than the class itself


@lru_cache(maxsize=16)
def _kernels(code: Code, arithmetic: str, ring: int) -> tuple[Any, Any]:
    """Return the two kernels that Python calls, pinned to the type of window that these arguments decide."""
    return pinned(slide), pinned(add_llrs)


class SlidingWindowDecoder:
    """This decoder takes in blocks only as the window needs them, and decides them in order."""

    target: int  # the next block to decide
    window_end: int  # the next block to take in
    width: int
    _behind: int  # decided blocks that are still iterated on

    def __init__(self, code: Code, config: DecoderConfig, *, papers_test: bool = True) -> None:
        code.require_window(config.window)
        self.code = code
        self.block_size = code.block_size
        self._config = config.resolved()
        self._test = llr_test(config.threshold, is_papers=papers_test)
        self._arithmetic = ARITHMETICS[config.arithmetic]
        self._window = new_window(
            code, config.widest + config.look_back, config.message_cap or LLR_CAP, self._arithmetic
        )
        self._pairs: PairDecoder | None = None
        own = config.own_schedule
        self._own_schedule = None if own is None else ScheduleRunner(own, self._window, self._arithmetic)
        self._slots = SymbolSlots(code, self._arithmetic)
        self._cursors = np.zeros(1, CURSOR)
        self._packed = np.empty((1, -(-code.block_size // 8)), np.uint8)
        self._reports = np.empty(1, REPORT)
        self._rules = cache(partial(rules_for, code, self._config, self._test))
        self._slide, self._add_llrs = _kernels(code, config.arithmetic, len(self._window.channel))
        self.restart(0)

    def __copy__(self) -> "SlidingWindowDecoder":
        """Return a decoder that goes on from the same state, and leaves this one as it is."""
        twin = SlidingWindowDecoder(self.code, self._config)
        for ours, theirs in zip(self._window, twin._window, strict=True):
            if isinstance(ours, np.ndarray) and ours is not theirs:
                np.copyto(cast(Floats, theirs), ours)
        its_own = {
            name: vars(twin)[name] for name in ("_window", "_pairs", "_own_schedule", "_cursors", "_packed", "_reports")
        }
        vars(twin).update(vars(self) | its_own, _past=copy.deepcopy(self._past))
        if twin._own_schedule is not None and self._own_schedule is not None:
            twin._own_schedule.continue_from(self._own_schedule)
        if self._pairs is not None:
            twin._pair_decoder().copy_from(self._pairs)
        return twin

    def __deepcopy__(self, memo: object) -> "SlidingWindowDecoder":
        """Copy as `copy.copy` does. The usual way would give new arrays, and keep the kernels' pointers to the old."""
        return copy.copy(self)

    def __reduce__(self) -> NoReturn:
        raise UsageError("a decoder cannot be pickled, since its window is this process's memory: copy.deepcopy works")

    def variant(self, llr_scale: float, message_cap: float) -> "SlidingWindowDecoder":
        """Return a `fast` copy that trusts the channel's LLRs a little more or less, with another message cap."""
        twin = copy.copy(self)
        fast = replace(self._config, schedule=FAST, stop_ber=None).resolved()
        twin._own_schedule = None
        twin._rules = cache(partial(rules_for, self.code, fast, self._test))
        channel = twin._window.channel
        message = self._arithmetic.message
        channel[:] = np.clip(self._arithmetic.trusted(channel, llr_scale), message(LLR_CAP), message(-LLR_CAP))
        if twin._pairs is not None:
            twin._pairs.scale_llrs(llr_scale)
        twin._window.scratch.limits[:] = [[message(message_cap)], [message(-message_cap)]]
        return twin

    def restart(self, block: int) -> None:
        """Empty the window. The next arrival is `block`, encoded from the zero superstate."""
        self.target = block
        self.window_end = block
        self.width = self._config.window
        self._visits = 0  # spent on the target so far
        self._strict_stop = False
        if self._pairs is not None:
            self._pairs.forget_all()
        if self._own_schedule is not None:
            self._own_schedule.restart()
        self.start_again_from(Superstate.zero(self.code))

    def decode(
        self,
        arrivals: Arrivals,
        *,
        limit: int,
        max_width: int | None = None,
        checked: bool = False,
        repairable: bool = False,
    ) -> list[Decision]:
        """Decide up to `limit` blocks, stopping after one that fails. `window_end` tells how many arrivals were used.

        `checked` says that each block ends in a CRC, and `repairable` that the caller can get more symbols.
        """
        rules = self._rules(max_width, checked, repairable, self._strict_stop)
        if self._own_schedule is None and not arrivals.pairs:
            return self._slide_over(arrivals, limit, rules)
        # Each of these needs a step in Python between taking a block in and deciding one.
        first_arrival = self.window_end
        decisions: list[Decision] = []
        while len(decisions) < limit and not (decisions and decisions[-1].failed):
            taken = self.window_end - first_arrival
            if self.window_end < self.target + self.width:
                if taken == len(arrivals.samples):
                    break
                self.admit(arrivals._replace(samples=arrivals.samples[taken:], gains=arrivals.gains[taken:]))
            elif self._own_schedule is not None and self._own_schedule_extends(self._own_schedule, rules, max_width):
                self.width += 1
            else:
                decisions += self._slide_over(NO_ARRIVALS, 1, rules)
        return decisions

    def _own_schedule_extends(self, runner: ScheduleRunner, rules: Rules, max_width: int | None) -> bool:
        """Run the user's schedule on the window, and return whether it has asked for one more block."""
        visits, wants_more = runner.run(
            range(self.target, self.target + self.width),
            min(self._behind, rules.look_back),
            is_extended=self.width > self._config.window,
            can_extend=self.width < (max_width or self._config.widest),
        )
        self._visits += visits
        return wants_more

    def _slide_over(self, arrivals: Arrivals, limit: int, rules: Rules) -> list[Decision]:
        """Run the compiled loop, on arrivals that have no pairs."""
        first = self.target
        size = self._packed.shape[1]
        if limit > len(self._packed):
            self._packed = np.empty((limit, size), np.uint8)
            self._reports = np.empty(limit, REPORT)
        slots = self._slots.of(0, arrivals.samples.shape[1])
        packed = self._packed[:limit]
        reports = self._reports
        self._cursors[0] = self.target, self.window_end, self.width, self._visits, self._behind
        arrivals = Arrivals(
            _contiguous(arrivals.samples), np.ascontiguousarray(arrivals.gains, float), arrivals.padding
        )
        count = self._slide(self._window, self._past, rules, self._cursors, arrivals, slots, Verdicts(packed, reports))
        self.target, self.window_end, self.width, self._visits, self._behind = self._cursors.item()
        if count:
            self._strict_stop = False
        if count == 1:
            return [_decision((first, packed[0].tobytes(), *reports.item(0)))]
        blocks = packed[:count].view(f"V{size}").ravel().tolist()
        columns = (reports[name][:count].tolist() for name in Decision._fields[2:])
        return list(map(_decision, zip(range(first, first + count), blocks, *columns, strict=True)))

    def admit(self, arrivals: Arrivals) -> None:
        """Take in the first of these without iterating. The window must have room for it."""
        width = self.width
        block = self.window_end
        plain = arrivals.samples.shape[1] - arrivals.pairs
        self.width = block - self.target + 2  # so that it finds the window a block short, and does not iterate
        first = Arrivals(arrivals.samples[:1, :plain], arrivals.gains[:1], arrivals.padding)
        self._slide_over(first, 1, self._rules(None, False, False, False))
        self.width = width
        if arrivals.pairs:
            self.combine(block, Excerpt(plain, 0, 0, arrivals.pairs), arrivals.samples[0, plain:], arrivals.gains[0])

    def step_back(self, *, strict_stop: bool = False) -> None:
        """Make the block just decided the target again, with every block taken in as its window.

        `strict_stop` says that it stopped early and was wrong, so that the next decision takes no short cut.
        """
        self.target -= 1
        self._behind = max(self._behind - 1, 0)
        self.width = self.window_end - self.target
        self._strict_stop = strict_stop
        if strict_stop:
            clear_information(self._window, self.target)

    def start_again_from(self, superstate: Superstate) -> None:
        """Forget the window's messages, and take it as certain that the target began in this superstate."""
        start_from(self._window, self._arithmetic, self.target, superstate, self.window_end)
        self._past = known_past(self.code, superstate, self.target)
        self._behind = 0

    def combine(self, block: int, excerpt: Excerpt, samples: Floats, gain: float) -> None:
        """Add more of a block's coded bits, which `excerpt` names, to that block in the window."""
        plain = excerpt.plain
        if plain:
            slots = self._slots.of(excerpt.plain_offset, plain)
            self._add_llrs(self._window, block, _contiguous(samples[:plain]), gain, slots)
        if excerpt.pairs:
            self._pair_decoder().add(block, excerpt.pairs_offset, _contiguous(samples[plain:]), float(gain))

    def _pair_decoder(self) -> PairDecoder:
        if self._pairs is None:
            require(self._config.arithmetic == EXACT, NO_PAIRS_IN_INT16)
            self._pairs = PairDecoder(self.code, self._window)
        return self._pairs

    def peek(self, block: int, *, checked: bool = False) -> Decision:
        """Decide a block in the window as it stands. It has not had its own window, so only a CRC can vouch for it."""
        packed = np.empty(self._packed.shape[1], np.uint8)
        mean_abs_llr = hard_decisions(self._window, block, packed)
        role = check_crc(packed, body_bytes(self.block_size), block) if checked else 0
        return Decision(block, packed.tobytes(), mean_abs_llr, not role, role, False, self.width, self.window_end, 0.0)

    def reliabilities(self, block: int) -> tuple[float, float]:
        """Return the mean |LLR| and the soft BER of a block in the window, or of the one just decided."""
        return decide(self._window, block), soft_bers(self._window, block)[0]

    def decision_llrs(self, block: int) -> Floats:
        """Return the T decision LLRs of a block in the window, or of the one just decided."""
        return decision_llrs(self._window, self._arithmetic, block)

    def decoded_superstate(self, block: int) -> tuple[Bits, Bits]:
        """Return hard decisions on the registers (2,) and parity (2, T) that a block just decided hands on."""
        here = block % len(self._window.channel)
        said = self._window.messages[here, :, P]
        parity = said[:, self._window.slot_of[: self.block_size]] > self._arithmetic.message(0)
        return self._window.edges[here, :, 0].argmax(axis=1).astype(np.uint8), parity.astype(np.uint8)
