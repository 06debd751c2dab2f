"""This module drives the decoder, and turns its decisions into target blocks that are ready to be judged.

The plain way is one at a time: grant, wait for the window, decode, judge. But the decoder stops at a failure, and
sound blocks change nothing that was granted. So where drafts have arrived it decides many at once, and they are
granted afterwards and judged as one. The timeline gets the same rows either way.
"""

import math
from operator import attrgetter
from typing import NamedTuple

from ...decoder.decoder_config import DecoderConfig
from ...decoder.sliding import Decision, SlidingWindowDecoder
from ..messages import PADDING
from ..timeline import Timeline
from .budget import Rounds, SymbolBudget
from .deadline import Deadline
from .flow_control import FlowControl
from .inbox import Inbox
from .progress import WINDOW_EXTENDED, DecoderWork, RecoveryEvent
from .stream_settings import StreamSettings

_NO_BLOCK = -1
_NO_ROUNDS = Rounds()
_iterations = attrgetter("iterations")
_width = attrgetter("width")


class Checks(NamedTuple):
    """These say how a block is judged, and what can be done if it fails. They change with the policy."""

    by_crc: bool
    repairable: bool


class Target(NamedTuple):
    """A target is a block that has been decided, or several sound ones in a row."""

    decisions: list[Decision]
    kind: str
    failed: bool

    @property
    def block(self) -> int:
        return self.decisions[-1].block


class Targets:
    """This drives the decoder.

    It owns the decisions that have yet to be judged, and the count of the decoder's work.
    """

    def __init__(
        self,
        *,
        decoder: SlidingWindowDecoder,
        config: DecoderConfig,
        stream: StreamSettings,
        timeline: Timeline,
        inbox: Inbox,
        flow: FlowControl,
        budget: SymbolBudget,
        deadline: Deadline,
    ) -> None:
        self._decoder = decoder
        self._config = config
        self._stream = stream
        self._timeline = timeline
        self._inbox = inbox
        self._flow = flow
        self._budget = budget
        self._deadline = deadline

        self.repair_rounds = _NO_ROUNDS  # that the latest target has had
        self._decided: list[Decision] = []
        self._needed = 0  # the latest grant was for a decision that needs the blocks before this one
        self._latest_target = _NO_BLOCK
        self._strictly_decoded = _NO_BLOCK  # the latest block to have had a second, strict decoding
        self._work = DecoderWork()
        self._extensions: list[RecoveryEvent] = []

    def drain_events(self) -> tuple[DecoderWork, list[RecoveryEvent]]:
        """Return the work since the last call, and the window's extensions."""
        events = self._work, self._extensions
        self._work = DecoderWork()
        self._extensions = []
        return events

    @property
    def are_decided(self) -> bool:
        return bool(self._decided)

    @property
    def are_waiting(self) -> bool:
        """Return whether the decoder lacks a repair, or a block of its window."""
        decoder = self._decoder
        lacks_block = decoder.window_end < decoder.target + decoder.width
        return self._inbox.awaits_repairs or (lacks_block and not self._inbox.has_next(decoder.window_end))

    def grant_window(self) -> None:
        decoder = self._decoder
        self._mark_taken(decoder.window_end)
        self._needed = decoder.target + decoder.width
        self._flow.grant(self._needed)

    def decode(self, checks: Checks, *, singly: bool, until: float) -> None:
        """Decode with what has arrived.

        Nothing may be decided, if the window grows. No batch runs past the time `until`.
        """
        decoder = self._decoder
        limit = 1 if singly else self._most_at_once(until)
        self._inbox.combine_repairs(decoder)
        # Where lengths vary, how blocks were grouped on their way must not change a grant.
        arrivals = self._inbox.offer(decoder, singly=self._stream.rate is None and not self._stream.drafts)
        widest = self._deadline.widest_window(decoder.target, self._config.widest) if self._deadline.is_set else None
        self._decided = decoder.decode(
            arrivals, limit=limit, max_width=widest, checked=checks.by_crc, repairable=checks.repairable
        )

    def take_next(self, checks: Checks) -> Target | None:
        """Return the next run of sound blocks of one kind, or else the first block decided.

        Return None if it must be decoded again.
        """
        run = self._take_run()
        first = run[0]
        last = run[-1]
        self._mark_taken(last.window_end)
        timeline = self._timeline
        timeline.wait_until(timeline.arrival(min(first.window_end, timeline.granted) - 1))
        kind = self._inbox.kind(first.block)
        target = Target(run, kind, failed=last.failed and kind != PADDING)
        self._count(target, checks)

        stopped_falsely = target.failed and checks.by_crc and last.stopped_early
        if stopped_falsely and self._strictly_decoded != last.block:  # iterations are cheaper than symbols
            self._strictly_decoded = last.block
            self._decoder.step_back(strict_stop=True)
            return None
        return target

    def try_again(self, *, was_short_of_information: bool) -> None:
        """Make the last target the next one too, for when its repair has come."""
        earlier = self.repair_rounds
        self.repair_rounds = Rounds(earlier.all + 1, earlier.short_of_information + int(was_short_of_information))
        self._strictly_decoded = _NO_BLOCK
        self._decoder.step_back()

    def as_it_stands(self, block: int, checks: Checks) -> Target:
        """Decide a block in the window, with no more iterations."""
        decision = self._decoder.peek(block, checked=checks.by_crc)
        kind = self._inbox.kind(block)
        return Target([decision], kind, failed=decision.failed and not (checks.by_crc and kind == PADDING))

    def expect_undecoded(self, block: int) -> None:
        """Prepare for a block in flight that a restart has passed over. Once it has come, call `take_undecoded`."""
        self._decoder.restart(block)

    def take_undecoded(self, block: int, checks: Checks) -> Target:
        """Decide a block that a restart has passed over, from the channel's LLRs alone."""
        arrivals = self._inbox.offer(self._decoder, singly=True)
        if arrivals.samples.size:
            self._decoder.admit(arrivals)
        self._inbox.mark_taken(block + 1)
        self._timeline.wait_until(self._timeline.arrival(block))
        return self.as_it_stands(block, checks)

    def restart(self, block: int) -> None:
        self._decoder.restart(block)
        self._inbox.forget_blocks(block)
        self._latest_target = _NO_BLOCK
        self._strictly_decoded = _NO_BLOCK

    def _take_run(self) -> list[Decision]:
        decided = self._decided
        count = 1
        if len(decided) > 1:
            sound = len(decided) - 1 if decided[-1].failed else len(decided)  # only the last can have failed
            count = self._inbox.run_of_one_kind(decided[0].block, sound)
        self._decided = decided[count:]
        return decided[:count]

    def _mark_taken(self, end: int) -> None:
        """Note that the decoder has taken in the blocks before `end`, and grant any drafts among them."""
        if end > self._inbox.taken:
            if end > self._needed:
                self._flow.grant(end)
            self._inbox.mark_taken(end)

    def _count(self, target: Target, checks: Checks) -> None:
        run = target.decisions
        self._work.iterations += sum(map(_iterations, run))
        if target.block == self._latest_target:
            return
        self._latest_target = target.block
        self.repair_rounds = _NO_ROUNDS
        widths = sum(map(_width, run))
        self._work.targets += len(run)
        self._work.windows += widths
        window = self._config.window
        if widths > window * len(run):
            extended = (decision for decision in run if decision.width > window)
            self._extensions += [
                RecoveryEvent(WINDOW_EXTENDED, decision.block, decision.width) for decision in extended
            ]
        if checks.repairable and not target.failed:
            self._budget.decoded_at_once(self._inbox.information(run[0].block, target.block + 1))

    def _most_at_once(self, until: float) -> int:
        """Return how many targets the decoder may decide before they are judged."""
        target = self._decoder.target
        most = self._flow.batch
        if most == 1 or target == self._latest_target:  # a second try has rules of its own
            return 1
        until = min(until, self._stream.air_limit)
        if until < math.inf:
            timeline = self._timeline
            next_decision = max(timeline.now, timeline.arrival(target + self._decoder.width - 1))
            blocks_left = (until - next_decision) // (max(timeline.length, timeline.timing.fill) + 1)
            room_to_extend = self._config.widest - self._config.window
            most = min(most, int(blocks_left) - room_to_extend)
        if self._stream.blocks is not None:
            most = min(most, self._stream.blocks - target)
        return max(most, 1)
