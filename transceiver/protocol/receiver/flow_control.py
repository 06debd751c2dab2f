"""Flow control: keeping the window fed and the air busy.

The receiver grants the blocks that its window needs, and all that will start before the transmitter can hear of the
next decision. Beyond those it may invite drafts, so that the transmitter works while the decoder does.
"""

from channel.modulation import MODULATIONS, Modulation

from ...decoder.config import MAX_WINDOW
from .. import messages
from ..config import batch_blocks, max_feedback_delay, most_outstanding
from ..messages import Grant, Piece
from ..timeline import Timeline
from .budget import Length, SymbolBudget
from .deadline import Deadline
from .expectation import Expectation
from .inbox import Inbox
from .progress import Journal


class FlowControl:
    """Every message to the transmitter leaves from here, with its rows on the timeline."""

    def __init__(
        self, block_size: int, window: int, stream: Expectation, timeline: Timeline, inbox: Inbox, budget: SymbolBudget,
        deadline: Deadline, journal: Journal,
    ) -> None:  # fmt: skip
        self._timeline, self._inbox, self._budget, self._deadline, self._journal = (
            timeline, inbox, budget, deadline, journal,
        )  # fmt: skip
        self._frame_end, self._batch = stream.frame_end, batch_blocks(block_size, large=stream.large_batches)
        self._most_in_flight, self._most_outstanding = max_feedback_delay(block_size), most_outstanding(block_size)
        self._is_fixed = stream.rate is not None
        # A draft must be just what will be granted, and when.
        self.invites_drafts = stream.drafts and not stream.timing.fill and (self._is_fixed or stream.is_foreseeable)
        self._window = window
        self._last = Grant(done=0, upto=0, ahead=0, symbols=0)
        self._done = self._last_recovery = 0  # drafts are rationed: they are wasted on a link that fails often
        self._is_starved = False  # the wire's limit will leave the air idle

    @property
    def batch(self) -> int:
        """Targets between grants. Without drafts they are few, or the blocks in flight would move in one lump."""
        if self._is_starved or not (self._is_fixed or self.invites_drafts):
            return 1
        in_flight = (self._timeline.forward_flight + self._timeline.return_flight) // self._timeline.length
        return self._batch if self.invites_drafts else min(self._batch, 1 + in_flight // 8)

    def grant(self, needed: int) -> None:
        """For a decision that needs the blocks before `needed`."""
        timeline, length = self._timeline, None
        while (lacking := self._lacking(needed)) > 0:
            length = length or self._next_length()
            timeline.send(lacking, length.symbols)
            self._announce(length.symbols, length.modulation.name)
        if length is None:
            self._announce(self._last.symbols, self._last.modulation)

    def repair(self, target: int, pieces: list[Piece], modulation: Modulation) -> None:
        timeline = self._timeline
        timeline.ask_for_repair(target)
        starts = [timeline.send_repair(*piece).start for piece in pieces]
        for first in range(0, len(pieces), MAX_WINDOW):
            message = messages.Repair(tuple(pieces[first : first + MAX_WINDOW]), modulation.name, starts[first])
            self._journal.progress.feedback.append(message)
        self._inbox.await_repairs(pieces, modulation.bits, timeline.granted)
        self._withdraw_drafts()

    def restart(self, event: str, block: int) -> None:
        self._inbox.restart(block, self._timeline.granted)
        self._timeline.restart(event, block)
        self._journal.progress.feedback.append(messages.Restart(self._timeline.epoch, block))
        self._done = block
        self._withdraw_drafts()

    def _lacking(self, needed: int) -> int:
        """How many more blocks must surely be granted."""
        timeline = self._timeline
        room = min(self._frame_end, needed + self._most_in_flight) - timeline.granted
        if needed > timeline.granted or not (timeline.return_flight or timeline.forward_flight):
            return int(min(needed - timeline.granted, room))
        next_decision = max(timeline.now, timeline.repairs_arrive, timeline.arrival(needed - 1))
        uncovered = next_decision + timeline.return_flight - timeline.start(timeline.granted)
        self._is_starved = uncovered > 0 >= room
        blocks = uncovered // max(timeline.length, timeline.timing.fill) if self._is_fixed else 1
        return int(min(max(blocks, 1), room)) if uncovered > 0 else 0

    def _next_length(self) -> Length:
        if self._timeline.granted < self._last.ahead:  # as it was drafted
            return Length(self._last.symbols, MODULATIONS[self._last.modulation])
        length = self._budget.first_transmission()
        if self._deadline.is_set:
            rounds = self._deadline.repair_rounds(length.symbols)
            return self._budget.first_transmission(self._deadline.longest_transmission(self._budget.shortest), rounds)
        return length

    def _announce(self, symbols: int, modulation: str) -> None:
        timeline, last, feedback = self._timeline, self._last, self._journal.progress.feedback
        upto, done = timeline.granted, max(timeline.delivered, self._done)
        ahead = self._drafts_end(done, (symbols, modulation)) if self.invites_drafts and not self._is_starved else upto
        if (done, upto, ahead) != last[:3]:
            grant = Grant(done, upto, ahead, symbols, modulation, timeline.air_free)
            begins = timeline.air_free - (upto - last.upto) * symbols
            if feedback and feedback[-1] is last and last[3:] == (symbols, modulation, begins):
                feedback.pop()  # the new one says all that it said
            feedback.append(grant)
            self._inbox.invite(grant, last.upto)
            self._last = grant

    def _drafts_end(self, done: int, length: tuple[int, str]) -> int:
        """Many drafts end on a whole batch. An odd one would go round for ever, at nearly the cost of a full one."""
        drafts = min(3 * self._batch, 1 + max(done - self._last_recovery, 0))
        end = min(self._timeline.granted + drafts, done + self._most_outstanding)
        if not self._is_fixed:
            end = self._steady_end(done, length)
        elif drafts >= 2 * self._batch:
            end -= end % self._batch
        return int(min(max(end, self._last.ahead, self._timeline.granted), self._frame_end))

    def _steady_end(self, done: int, length: tuple[int, str]) -> int:
        """How far the budget will give this length. Repairs are routine at such a rate, so the drafts are few."""
        symbols, modulation = self._budget.first_transmission()
        if (symbols, modulation.name) != length:
            return 0
        return min(done + self._window + self._budget.steady_blocks - 1, self._timeline.granted + self._batch // 4)

    def _withdraw_drafts(self) -> None:
        """As the transmitter will, when it reads a repair or a restart."""
        granted = self._timeline.granted
        self._last = self._last._replace(upto=granted, ahead=granted)
        self._last_recovery = max(self._timeline.delivered, self._done)
