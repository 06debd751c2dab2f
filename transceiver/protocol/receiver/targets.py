"""From transmissions to judged target blocks.

The plain way is one at a time: grant, wait for the window, decode, judge. But the decoder stops at a failure, and
sound blocks change nothing that was granted. So where drafts have arrived it decides many at once, and they are
granted afterwards and judged as one. The timeline gets the same rows either way.
"""

import math
from collections.abc import Generator
from operator import attrgetter
from typing import NamedTuple

from ...decoder.config import DecoderConfig
from ...decoder.sliding import Decision, SlidingWindowDecoder
from ..messages import PADDING
from ..timeline import Timeline
from .budget import SymbolBudget
from .deadline import Deadline
from .expectation import Expectation
from .flow_control import FlowControl
from .inbox import Inbox
from .intake import Intake
from .progress import Journal

_iterations, _width = attrgetter("iterations"), attrgetter("width")


class Target(NamedTuple):
    """A block that has been judged, or several sound ones in a row."""

    decisions: list[Decision]
    kind: str
    failed: bool

    @property
    def block(self) -> int:
        return self.decisions[-1].block


class Targets:
    """Its generators yield whenever feedback should leave, or a transmission has to be waited for."""

    def __init__(
        self, decoder: SlidingWindowDecoder, config: DecoderConfig, stream: Expectation, timeline: Timeline,
        budget: SymbolBudget, deadline: Deadline, journal: Journal,
    ) -> None:  # fmt: skip
        self._decoder, self._config, self._stream, self._timeline = decoder, config, stream, timeline
        self._budget, self._deadline, self._journal = budget, deadline, journal
        self.inbox = Inbox(journal)
        self.flow = FlowControl(
            decoder.block_size, config.window, stream, timeline, self.inbox, budget, deadline, journal
        )
        self.intake = Intake(timeline, self.inbox, budget, journal, stream.frame_end)
        self.checked = self.repairable = False
        self.until = math.inf  # no batch runs past this time
        self.repair_rounds = 0  # that the target has had
        self._decided: list[Decision] = []
        self._needed = 0  # by the latest grant
        self._tried = self._looked_again = -1  # the latest block to have been decided, and to have had a strict look

    @property
    def are_waiting(self) -> bool:
        decoder = self._decoder
        lacks_block = decoder.window_end < decoder.target + decoder.width
        return bool(self.inbox.awaited) or (lacks_block and not self.intake.has_next(decoder.window_end))

    def next(self, *, singly: bool) -> Generator[None, None, Target]:
        decoder = self._decoder
        while True:
            while not self._decided:
                self._use(decoder.window_end)
                self._needed = decoder.target + decoder.width
                self.flow.grant(self._needed)
                yield
                while self.are_waiting:
                    yield
                self._decode(1 if singly else self._limit())
            target = self._next_run()
            last = target.decisions[-1]
            if not (target.failed and self.checked and last.stopped_early and self._looked_again != last.block):
                return target
            # The stopping rule was wrong, and more iterations are cheaper than more symbols.
            self._looked_again = last.block
            decoder.step_back(strict_stop=True)

    def try_again(self) -> None:
        """The last target is the next one too, once its repair has come."""
        self.repair_rounds, self._looked_again = self.repair_rounds + 1, -1
        self._decoder.step_back()

    def as_it_stands(self, block: int) -> Target:
        decision, kind = self._decoder.peek(block, checked=self.checked), self.intake.kind(block)
        return Target([decision], kind, decision.failed and not (self.checked and kind == PADDING))

    def in_flight(self, block: int) -> Generator[None, None, Target]:
        """One that a restart has passed over, as the channel gives it."""
        self._decoder.restart(block)
        while not self.intake.has_next(block):
            yield
        if (arrivals := self.intake.offer(self._decoder, singly=True)).samples.size:
            self._decoder.admit(arrivals)
        self.intake.take(block + 1)
        self._timeline.wait_until(self._timeline.arrival(block))
        return self.as_it_stands(block)

    def restart(self, block: int) -> None:
        self._decoder.restart(block)
        self.intake.restart(block)
        self._tried = self._looked_again = -1

    def _decode(self, limit: int) -> None:
        decoder, config = self._decoder, self._config
        if self.inbox.repairs:
            self.intake.combine_repairs(decoder)
        self._decided = decoder.decode(
            # Where lengths vary, how blocks were grouped on their way must not change a grant.
            self.intake.offer(decoder, singly=self._stream.rate is None and not self.flow.invites_drafts),
            limit=limit,
            max_width=self._deadline.widest_window(decoder.target, config.widest) if self._deadline.is_set else None,
            checked=self.checked,
            repairable=self.repairable,
        )

    def _next_run(self) -> Target:
        """Of the blocks decided, the sound ones of one kind, or else the first."""
        decided, intake, timeline = self._decided, self.intake, self._timeline
        first, count = decided[0], 1
        if len(decided) > 1:
            count = max(intake.run_of_one_kind(first.block, len(decided) - decided[-1].failed), 1)
        run, self._decided = decided[:count], decided[count:]
        self._use(run[-1].window_end)
        timeline.wait_until(timeline.arrival(min(first.window_end, timeline.granted) - 1))
        kind = intake.kind(first.block)
        target = Target(run, kind, run[-1].failed and kind != PADDING)
        self._count(target)
        return target

    def _use(self, end: int) -> None:
        """The decoder has taken in the blocks before `end`."""
        if end > self.intake.taken:
            if end > self._needed:
                self.flow.grant(end)
            self.intake.take(end)

    def _count(self, target: Target) -> None:
        progress, window, run = self._journal.progress, self._config.window, target.decisions
        progress.iterations += sum(map(_iterations, run))
        if target.block == self._tried:
            return
        self._tried, self.repair_rounds, widths = target.block, 0, sum(map(_width, run))
        progress.targets, progress.windows = progress.targets + len(run), progress.windows + widths
        for decision in run if widths > window * len(run) else ():
            if decision.width > window:
                self._journal.note("window_extended", decision.block, decision.width)
        if self.repairable and not target.failed:
            self._budget.decoded_at_once(self.intake.information(run[0].block, target.block + 1))

    def _limit(self) -> int:
        """How many targets the decoder may decide before they are judged."""
        timeline, target, config = self._timeline, self._decoder.target, self._config
        if (limit := self.flow.batch) == 1 or target == self._tried:  # a second try has rules of its own
            return 1
        if (until := min(self.until, self._stream.air_limit)) < math.inf:
            next_decision = max(timeline.now, timeline.arrival(target + self._decoder.width - 1))
            blocks_left = (until - next_decision) // (max(timeline.length, timeline.timing.fill) + 1)
            limit = min(limit, int(blocks_left) - config.widest + config.window)
        return max(min(limit, (self._stream.blocks or 2**62) - target), 1)
