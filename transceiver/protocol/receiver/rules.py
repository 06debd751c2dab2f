"""The receiver's rules: judge each target block, and do what the policy says (Algorithms 2 to 5)."""

import copy
import math
from collections.abc import Iterator

from ...decoder.config import DecoderConfig
from ...decoder.sliding import SlidingWindowDecoder
from ..config import RecoveryConfig
from ..framing import payload_bits
from ..messages import FINAL, PADDING, Piece
from ..recovery import POLICIES
from ..recovery.own_policy import OwnPolicy
from ..recovery.policy import Action, Deliver, HoldBack, JudgedBlock, Repair, Restart
from ..rows import RESYNC, RETRANSMIT, Contents
from ..timeline import Timeline
from .budget import SymbolBudget
from .deadline import Deadline
from .demapper import SoftBits
from .expectation import Expectation
from .link_adaptation import ladder_of
from .progress import Journal, Progress
from .targets import Target, Targets


class Receiver:
    """Call `work` until it is `finished`. Whenever it `is_waiting`, give it the next transmission with `accept`."""

    def __init__(
        self, decoder: SlidingWindowDecoder, decoding: DecoderConfig, recovery: RecoveryConfig, stream: Expectation
    ) -> None:
        self.decoder, self.timeline, self.finished = decoder, Timeline(stream.timing), False
        self._window, self._recovery, self._stream, self._journal = decoding.window, recovery, stream, Journal()
        ladder = ladder_of(stream.modulation)
        self._budget = SymbolBudget(
            decoder.block_size, stream.rate, ladder, stream.timing, recovery.margin or 0, decoder.code.memory
        )
        if stream.preamble_variance is not None:
            self._budget.observe(stream.preamble_variance)
        self._deadline = Deadline(self.timeline, decoding.window)
        self._targets = Targets(decoder, decoding, stream, self.timeline, self._budget, self._deadline, self._journal)
        self._held_back: list[Target] = []
        self._retries: dict[int, int] = {}  # restarts at each block
        self._resent_upto = 0  # the blocks before this one were first sent in an earlier epoch
        self._mode = recovery.recovery
        self._renew_policy()
        self._steps = self._receive()

    @property
    def is_waiting(self) -> bool:
        return not self.finished and self._targets.are_waiting

    @property
    def works_ahead(self) -> bool:
        """It invites enough drafts to keep another core busy."""
        return self._targets.flow.invites_drafts and self._stream.rate is not None

    def use_policy(self, mode: str) -> None:
        if mode != self._mode:
            self._mode = mode
            self._renew_policy()

    def accept(self, soft: SoftBits) -> None:
        self._targets.inbox.accept(soft)

    def work(self, until: float = math.inf) -> Progress:
        """Go on until there is feedback to send. The first decision at or after `until` is the last."""
        self._targets.until = until
        next(self._steps, None)
        return self._journal.take(self.timeline.rows)

    def _receive(self) -> Iterator[None]:
        while not self.finished:
            singly = bool(self._held_back) or self._deadline.is_set or isinstance(self._mode, OwnPolicy)
            target = yield from self._targets.next(singly=singly)
            yield from self._carry_out(self._ask_policy(target), target)
            self.finished |= self.timeline.now >= self._stream.air_limit and not self._held_back
        if self._stream.frame_end < math.inf:
            self._targets.flow.grant(int(self._stream.frame_end))

    def _ask_policy(self, target: Target) -> Action:
        oldest = self.timeline.delivered if self._held_back else target.block
        judged = JudgedBlock(target.block, target.failed, self._targets.checked, oldest, self._targets.repair_rounds)
        if not isinstance(self._mode, OwnPolicy):
            return self._policy.respond(judged)
        window = range(target.block, target.block + target.decisions[-1].width)
        judged.mean_abs_llrs, judged.soft_bers = zip(*map(self.decoder.reliabilities, window), strict=True)
        return self._mode.checked(self._policy.respond(copy.copy(judged)), judged)

    def _renew_policy(self) -> None:
        new = self._mode.new if isinstance(self._mode, OwnPolicy) else POLICIES[self._mode]
        self._policy = new(failures=self._recovery.failures, window=self._window)
        self._targets.checked = self._stream.verified or self._policy.repairs
        self._targets.repairable = self._policy.repairs
        self._payload_bits = payload_bits(self.decoder.block_size, checked=self._targets.checked)

    def _carry_out(self, action: Action, target: Target) -> Iterator[None]:
        match action:
            case Deliver():
                self._release_held_back()
                self._deliver(target)
            case Repair(otherwise):
                if not self._repair(target.block):
                    yield from self._carry_out(otherwise, target)
            case HoldBack():
                self._held_back.append(target)
                if self._must_wait or not self._deadline.allows_holding_back(self.timeline.delivered):
                    yield from self._restart(self.timeline.delivered)
            case Restart(at):
                self._held_back.append(target)
                yield from self._restart(int(at))

    def _deliver(self, target: Target, *, given_up: bool = False) -> None:
        if self.finished:
            return
        timeline, is_data = self.timeline, target.kind != PADDING
        late = self._deadline.is_set and self._deadline.has_passed(timeline.delivered)
        flagged = target.failed or late
        missed = late or (flagged and given_up)
        timeline.deliver(Contents(target.decisions, target.kind, self._payload_bits * is_data, flagged, missed, late))
        self.finished = target.kind == FINAL or timeline.delivered == self._stream.blocks

    def _release_held_back(self, before: float = math.inf, given_up: range = range(0)) -> None:
        for target in self._held_back:
            if target.block < before:
                self._deliver(target, given_up=target.block in given_up)
        self._held_back.clear()

    def _repair(self, target: int) -> bool:
        """Of the blocks in the window, and of those that arrived behind it during an earlier round."""
        targets, window_end = self._targets, min(self.decoder.window_end, self.timeline.granted)
        window, behind = (
            targets.intake.information(target, window_end),
            targets.intake.information(window_end, targets.intake.heard),
        )
        sizes, modulation = self._budget.repair(window, targets.repair_rounds, behind)
        if not self._deadline.allows_repair(target, sum(sizes)):
            return False
        targets.flow.repair(target, [Piece(*piece) for piece in enumerate(sizes, target) if piece[1]], modulation)
        targets.try_again()
        self._journal.note("repair", target, sum(sizes))
        return True

    @property
    def _must_wait(self) -> bool:
        """Blocks on their second way get their chance, if a restart would leave them no time for a third."""
        block = self.decoder.window_end
        return block < self._resent_upto and not self._deadline.allows_resending(block)

    def _restart(self, at: int) -> Iterator[None]:
        """At `at` or, if the retry limit or the deadline rules that out, at the first block worth sending again."""
        next_target, window_end = self.decoder.target, self.decoder.window_end
        goes_back = at < next_target
        if self._must_wait:
            self._note_missed(list(range(at, next_target)))
            self._release_held_back(given_up=range(at, next_target))
            return
        if goes_back:
            self._retries = {b: n for b, n in self._retries.items() if b >= at} | {at: self._retries.get(at, 0) + 1}
            if self._retries[at] > self._recovery.retries:
                self._journal.note("gave_up", at, next_target - at)
                at = next_target
        resume = at
        while resume < self.timeline.granted and not self._deadline.allows_resending(resume):
            resume += 1
        event = RETRANSMIT if goes_back and resume < window_end else RESYNC
        yield from self._begin_epoch(event, resume, given_up=range(at, resume))

    def _begin_epoch(self, event: str, resume: int, given_up: range) -> Iterator[None]:
        """Deliver the blocks before `resume` as they stand, and start there from the zero superstate."""
        targets, timeline, window_end = self._targets, self.timeline, self.decoder.window_end
        stands = range(self.decoder.target, min(resume, window_end, timeline.granted))
        window = {block: targets.as_it_stands(block) for block in stands}
        self._note_missed([block for block in given_up if block not in window or window[block].failed])
        self._release_held_back(resume, given_up)
        for block, target in window.items():
            self._deliver(target, given_up=block in given_up)
        if self.finished:
            return
        self._journal.note(event, resume, timeline.granted - resume)
        self._resent_upto = max(self._resent_upto, timeline.granted)
        targets.flow.restart(event, resume)
        targets.flow.grant(resume + self._window)
        for block in range(window_end, resume):
            if not self.finished:
                self._deliver((yield from targets.in_flight(block)), given_up=True)
        targets.restart(resume)
        self._renew_policy()

    def _note_missed(self, blocks: list[int]) -> None:
        if blocks:
            self._journal.note("deadline_missed", blocks[0], len(blocks))
