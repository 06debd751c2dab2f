"""These are the receiver's rules: judge each target block, and do what the policy says (Algorithms 2 to 5)."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from enum import Enum, auto

from ...decoder.decoder_config import DecoderConfig
from ...decoder.sliding import SlidingWindowDecoder
from ..checked_blocks import payload_bits
from ..messages import FINAL, PADDING
from ..recovery.policy import Action, Deliver, HoldBack, JudgedBlock, Repair, Restart
from ..recovery.recovery_config import RecoveryConfig
from ..rows import RESYNC, RETRANSMIT, DeliveredBlocks
from ..timeline import Timeline
from .auto_budget import AutoBudget
from .budget import FixedRateBudget, SymbolBudget
from .deadline import Deadline
from .demapper import SoftBits
from .flow_control import FlowControl
from .inbox import Inbox
from .link_adaptation import ladder_of
from .progress import Progress, RecoveryEvent
from .redundancy import new_redundancy
from .stream_settings import StreamSettings
from .targets import Checks, Target, Targets


class _Pause(Enum):
    """A pause says why the rules hand back to their caller."""

    TO_SEND_FEEDBACK = auto()
    TO_WAIT_FOR_A_TRANSMISSION = auto()


def _new_budget(decoder: SlidingWindowDecoder, recovery: RecoveryConfig, stream: StreamSettings) -> SymbolBudget:
    ladder = ladder_of(stream.modulation)
    size = decoder.block_size
    redundancy = new_redundancy(stream.redundancy, size)
    if stream.rate is not None:
        return FixedRateBudget(size, stream.rate, ladder, stream.timing, redundancy, decoder.code.memory)
    budget = AutoBudget(
        size,
        ladder,
        stream.timing,
        redundancy,
        margin_db=recovery.margin or 0,
        memory=decoder.code.memory,
        window=decoder.width,
    )
    if stream.preamble_variance is not None:
        budget.observe_noise(stream.preamble_variance)
    return budget


class Receiver:
    """Call `work` until it is `finished`. Whenever it `is_waiting`, give it the next transmission with `accept`."""

    def __init__(
        self, decoder: SlidingWindowDecoder, decoding: DecoderConfig, recovery: RecoveryConfig, stream: StreamSettings
    ) -> None:
        self._decoder = decoder
        self._window = decoding.window
        self._recovery = recovery
        self._stream = stream

        self.timeline = Timeline(stream.timing)
        self._deadline = Deadline(self.timeline, decoding.window)
        self._budget = _new_budget(decoder, recovery, stream)
        self._inbox = Inbox(self.timeline, self._budget, stream.frame_end)
        self._flow = FlowControl(
            block_size=decoder.block_size,
            window=decoding.window,
            stream=stream,
            timeline=self.timeline,
            inbox=self._inbox,
            budget=self._budget,
            deadline=self._deadline,
        )
        self._targets = Targets(
            decoder=decoder,
            config=decoding,
            stream=stream,
            timeline=self.timeline,
            inbox=self._inbox,
            flow=self._flow,
            budget=self._budget,
            deadline=self._deadline,
        )

        self.finished = False
        self._until = math.inf  # as `work` was last given it
        self._held_back: list[Target] = []
        self._retries: dict[int, int] = {}  # restarts at each block
        self._resent_upto = 0  # the blocks before this one were first sent in an earlier epoch
        self._incidents: list[RecoveryEvent] = []
        self._renew_policy()
        self._steps = self._receive()

    @property
    def is_waiting(self) -> bool:
        return not self.finished and self._targets.are_waiting

    def accept(self, soft: SoftBits) -> None:
        self._inbox.accept(soft)

    def work(self, until: float = math.inf) -> Progress:
        """Go on until there is feedback to send. The first decision at or after `until` is the last."""
        self._until = until
        next(self._steps, None)
        received, abandoned = self._inbox.drain_events()
        work, incidents = self._targets.drain_events()
        incidents += self._incidents
        self._incidents.clear()
        return Progress(self._flow.take_feedback(), self.timeline.take_rows(), incidents, received, abandoned, work)

    def use_policy(self, name: str) -> None:
        """Switch to the policy of this name, from the next block on."""
        if name != self._recovery.recovery:
            self._recovery = replace(self._recovery, recovery=name, own_policy=None)
            self._renew_policy()

    def window_snapshot(self) -> tuple[int, tuple[float, ...]]:
        """Return the target, and the mean |LLR| of each block in the window."""
        decoder = self._decoder
        window = range(decoder.target, decoder.window_end)
        return decoder.target, tuple(decoder.peek(block).mean_abs_llr for block in window)

    def _receive(self) -> Iterator[_Pause]:
        while not self.finished:
            target = yield from self._next_target()
            yield from self._carry_out(self._ask_policy(target), target)
            if self.timeline.now >= self._stream.air_limit and not self._held_back:
                self.finished = True
        if self._stream.frame_end < math.inf:  # a terminated frame is sent whole, and is charged for it
            self._flow.grant(int(self._stream.frame_end))

    def _next_target(self) -> Generator[_Pause, None, Target]:
        singly = bool(self._held_back) or self._deadline.is_set or self._policy.sees_everything
        target = None
        while target is None:
            while not self._targets.are_decided:
                self._targets.grant_window()
                yield _Pause.TO_SEND_FEEDBACK
                while self._targets.are_waiting:
                    yield _Pause.TO_WAIT_FOR_A_TRANSMISSION
                self._targets.decode(self._checks, singly=singly, until=self._until)
            target = self._targets.take_next(self._checks)
        return target

    def _renew_policy(self) -> None:
        self._policy = self._recovery.new_policy(self._window)
        repairs = self._recovery.repairs
        self._checks = Checks(by_crc=self._stream.verified or repairs, repairable=repairs)
        self._payload_bits = payload_bits(self._decoder.block_size, checked=self._checks.by_crc)

    def _ask_policy(self, target: Target) -> Action:
        oldest = self.timeline.delivered if self._held_back else target.block
        rounds = self._targets.repair_rounds
        judged = JudgedBlock(target.block, target.failed, self._checks.by_crc, oldest, rounds.all)
        judged.rounds_short_of_information = rounds.short_of_information
        if self._policy.sees_everything:
            window = range(target.block, target.block + target.decisions[-1].width)
            judged.mean_abs_llrs, judged.soft_bers = zip(*map(self._decoder.reliabilities, window), strict=True)
        return self._policy.respond(judged)

    def _carry_out(self, action: Action, target: Target) -> Iterator[_Pause]:
        match action:
            case Deliver():
                self._release_held_back()
                self._deliver(target)
            case Repair(otherwise):
                if not self._repair(target.block):
                    yield from self._carry_out(otherwise, target)
            case HoldBack():
                self._held_back.append(target)
                if self._must_spare_resent_blocks or not self._deadline.allows_holding_back(self.timeline.delivered):
                    yield from self._restart(self.timeline.delivered)
            case Restart(at):
                self._held_back.append(target)
                yield from self._restart(int(at))

    def _deliver(self, target: Target, *, given_up: bool = False) -> None:
        if self.finished:
            return
        timeline = self.timeline
        bits = 0 if target.kind == PADDING else self._payload_bits
        late = self._deadline.is_set and self._deadline.has_passed(timeline.delivered)
        flagged = target.failed or late
        missed_deadline = late or (flagged and given_up)
        timeline.deliver(DeliveredBlocks(target.decisions, target.kind, bits, flagged, missed_deadline, late))
        self.finished = target.kind == FINAL or timeline.delivered == self._stream.blocks

    def _release_held_back(self, before: float = math.inf, given_up: range = range(0)) -> None:
        for target in self._held_back:
            if target.block < before:
                self._deliver(target, given_up=target.block in given_up)
        self._held_back.clear()

    def _repair(self, target: int) -> bool:
        """Ask for more symbols of the blocks in the window, and of those that arrived behind it during an earlier
        round.

        False if the deadline leaves no time for it.
        """
        window_end = min(self._decoder.window_end, self.timeline.granted)
        in_window = self._inbox.information(target, window_end)
        behind = self._inbox.information(window_end, self._inbox.received)
        most_coded_bits = max(self._inbox.coded_bits(block) for block in range(target, window_end))
        had_enough = self._budget.has_had_enough(in_window, most_coded_bits)
        repairs = [self._inbox.totals(block).repairs for block in range(target, window_end)]
        sizes, modulation = self._budget.repair(in_window, self._targets.repair_rounds, behind, repairs)
        if not self._deadline.allows_repair(target, sum(sizes)):
            return False
        pieces = [
            self._budget.piece(block, self._inbox.totals(block), symbols, modulation)
            for block, symbols in enumerate(sizes, target)
            if symbols
        ]
        self._flow.repair(target, pieces, modulation)
        self._targets.try_again(was_short_of_information=not had_enough)
        self._incidents.append(RecoveryEvent("repair", target, sum(sizes)))
        return True

    @property
    def _must_spare_resent_blocks(self) -> bool:
        """Return whether blocks are on their way for the second time, and a restart would leave them no time for a
        third.
        """
        block = self._decoder.window_end
        return block < self._resent_upto and not self._deadline.allows_resending(block)

    def _restart(self, at: int) -> Iterator[_Pause]:
        """Restart at `at` or, if the retry limit or the deadline rules that out, at the first block worth sending
        again.
        """
        next_target = self._decoder.target
        if self._must_spare_resent_blocks:
            self._note_missed(list(range(at, next_target)))
            self._release_held_back(given_up=range(at, next_target))
            return
        goes_back = at < next_target
        if goes_back and self._count_retry(at) > self._recovery.retries:
            self._incidents.append(RecoveryEvent("gave_up", at, next_target - at))
            at = next_target
        resume = at
        while resume < self.timeline.granted and not self._deadline.allows_resending(resume):
            resume += 1
        event = RETRANSMIT if goes_back and resume < self._decoder.window_end else RESYNC
        yield from self._begin_epoch(event, resume, given_up=range(at, resume))

    def _count_retry(self, at: int) -> int:
        """Count one more restart at this block, and return how many there have been."""
        self._retries = {block: count for block, count in self._retries.items() if block >= at}
        self._retries[at] = self._retries.get(at, 0) + 1
        return self._retries[at]

    def _begin_epoch(self, event: str, resume: int, given_up: range) -> Iterator[_Pause]:
        """Deliver the blocks before `resume` as they stand, and start there from the zero superstate."""
        timeline = self.timeline
        window_end = self._decoder.window_end
        in_window = range(self._decoder.target, min(resume, window_end, timeline.granted))
        standing = {block: self._targets.as_it_stands(block, self._checks) for block in in_window}
        self._note_missed([block for block in given_up if block not in standing or standing[block].failed])
        self._release_held_back(resume, given_up)
        for block, target in standing.items():
            self._deliver(target, given_up=block in given_up)
        if self.finished:
            return

        self._incidents.append(RecoveryEvent(event, resume, timeline.granted - resume))
        self._resent_upto = max(self._resent_upto, timeline.granted)
        self._flow.restart(event, resume)
        self._flow.grant(resume + self._window)
        for block in range(window_end, resume):
            if not self.finished:
                yield from self._give_up_in_flight(block)
        self._targets.restart(resume)
        self._renew_policy()

    def _give_up_in_flight(self, block: int) -> Iterator[_Pause]:
        self._targets.expect_undecoded(block)
        while self._targets.are_waiting:
            yield _Pause.TO_WAIT_FOR_A_TRANSMISSION
        self._deliver(self._targets.take_undecoded(block, self._checks), given_up=True)

    def _note_missed(self, blocks: list[int]) -> None:
        if blocks:
            self._incidents.append(RecoveryEvent("deadline_missed", blocks[0], len(blocks)))
