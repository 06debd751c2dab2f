"""Flow control keeps the window fed and the air busy.

The receiver grants the blocks that its window needs, and all that will start before the transmitter can learn of the
next decision. Beyond those it may invite drafts, so that the transmitter works while the decoder does.
"""

from collections.abc import Iterator

from channel.modulation import MODULATIONS, Modulation

from ...decoder.decoder_config import MAX_WINDOW
from ..limits import max_feedback_delay, most_outstanding, most_symbols
from ..messages import Feedback, Grant, Piece, RepairRequest, RestartRequest
from ..timeline import Timeline
from .budget import Length, SymbolBudget
from .deadline import Deadline
from .inbox import Inbox
from .stream_settings import StreamSettings

# Without drafts, the blocks in flight are topped up in so many parts. Fewer are quicker, and move in larger lumps.
_PARTS_OF_A_PIPELINE = 8
_BATCHES_OF_DRAFTS = 3  # one for each of the transmitter, the channel and the decoder to work on


class FlowControl:
    """Flow control makes the feedback.

    Every message to the transmitter leaves from here, with its rows on the timeline.
    """

    def __init__(
        self,
        *,
        block_size: int,
        window: int,
        stream: StreamSettings,
        timeline: Timeline,
        inbox: Inbox,
        budget: SymbolBudget,
        deadline: Deadline,
    ) -> None:
        self._block_size = block_size
        self._window = window
        self._stream = stream
        self._timeline = timeline
        self._inbox = inbox
        self._budget = budget
        self._deadline = deadline
        self._is_rate_fixed = stream.rate is not None
        self._most_in_flight = max_feedback_delay(block_size)
        self._most_outstanding = most_outstanding(block_size)

        self._outbox: list[Feedback] = []
        self._last_grant = Grant(done=0, upto=0, ahead=0, symbols=0)
        self._epoch_begins = 0  # the transmitter may forget the blocks before this one, delivered or not
        self._last_recovery = 0  # drafts grow from this block on, as they are wasted on a link that fails often
        self._is_starved = False  # the limit on blocks in flight will leave the air idle

    def take_feedback(self) -> list[Feedback]:
        feedback = self._outbox
        self._outbox = []
        return feedback

    @property
    def batch(self) -> int:
        """Return how many targets may be decided between two grants."""
        if self._is_starved:
            return 1
        if self._stream.drafts:
            return self._stream.batch
        if not self._is_rate_fixed:
            return 1
        timeline = self._timeline
        in_flight = (timeline.forward_flight + timeline.return_flight) // timeline.length
        return min(self._stream.batch, 1 + in_flight // _PARTS_OF_A_PIPELINE)

    def grant(self, needed: int) -> None:
        """Grant all that must be on its way for a decision that needs the blocks before `needed`."""
        lacking = self._lacking(needed)
        if lacking <= 0:  # the grant may still have to report finished blocks, or invite drafts
            self._announce(self._last_length)
            return
        length = self._next_length()
        while lacking > 0:
            self._timeline.send(lacking, length.symbols)
            self._announce(length)
            lacking = self._lacking(needed)

    def repair(self, target: int, pieces: list[Piece], modulation: Modulation) -> None:
        """Ask for a repair. A piece that is too long for one transmission goes in several."""
        pieces = [part for piece in pieces for part in self._parts_of(piece, modulation.bits)]
        self._timeline.ask_for_repair(target)
        starts = [self._timeline.send_repair(piece.block, piece.symbols).start for piece in pieces]
        for first in range(0, len(pieces), MAX_WINDOW):  # as many as one request may hold
            part = tuple(pieces[first : first + MAX_WINDOW])
            self._outbox.append(RepairRequest(part, modulation.name, starts[first]))
        self._inbox.expect_repairs(pieces, modulation.bits)
        self._withdraw_drafts()

    def restart(self, event: str, block: int) -> None:
        self._inbox.expect_restart(block)
        self._timeline.restart(event, block)
        self._outbox.append(RestartRequest(self._timeline.epoch, block))
        self._epoch_begins = block
        self._withdraw_drafts()

    def _parts_of(self, piece: Piece, bits_a_symbol: int) -> Iterator[Piece]:
        most = most_symbols(self._block_size, bits_a_symbol)
        for start in range(0, piece.symbols, most):
            symbols = min(piece.symbols - start, most)
            bits_after = (piece.symbols - start - symbols) * bits_a_symbol
            yield Piece(piece.block, symbols, min(max(piece.pairs - bits_after, 0), symbols * bits_a_symbol))

    @property
    def _last_length(self) -> Length:
        last = self._last_grant
        return Length(last.symbols, MODULATIONS[last.modulation], last.pairs)

    @property
    def _done(self) -> int:
        return max(self._timeline.delivered, self._epoch_begins)

    def _lacking(self, needed: int) -> int:
        """Return how many more blocks must surely be granted."""
        timeline = self._timeline
        room = min(self._stream.frame_end, needed + self._most_in_flight) - timeline.granted
        has_flight = timeline.return_flight or timeline.forward_flight
        if needed > timeline.granted or not has_flight or self._budget.has_no_signal:
            return int(min(needed - timeline.granted, room))
        next_decision = max(timeline.now, timeline.repairs_arrive, timeline.arrival(needed - 1))
        idle_symbols = next_decision + timeline.return_flight - timeline.start(timeline.granted)
        self._is_starved = idle_symbols > 0 and room <= 0
        if idle_symbols <= 0:
            return 0
        blocks = idle_symbols // max(timeline.length, timeline.timing.fill) if self._is_rate_fixed else 1
        return int(min(max(blocks, 1), room))

    def _next_length(self) -> Length:
        if self._timeline.granted < self._last_grant.ahead:  # it must be as it was drafted
            return self._last_length
        length = self._budget.first_transmission()
        if not self._deadline.is_set:
            return length
        longest = self._deadline.longest_transmission(self._budget.shortest)
        return self._budget.first_transmission(longest, self._deadline.repair_rounds(length.symbols))

    def _announce(self, length: Length) -> None:
        """Tell the transmitter what the timeline has granted, unless it knows already."""
        last = self._last_grant
        done = self._done
        upto = self._timeline.granted
        ahead = self._drafts_end(length) if self._stream.drafts and not self._is_starved else upto
        if done == last.done and upto == last.upto and ahead == last.ahead:
            return
        grant = Grant(done, upto, ahead, length.symbols, length.modulation.name, self._timeline.air_free, length.pairs)
        is_last_unsent = bool(self._outbox) and self._outbox[-1] is last
        if is_last_unsent and grant.continues(last):
            self._outbox[-1] = grant
        else:
            self._outbox.append(grant)
        self._inbox.expect_blocks(grant, first_new=last.upto)
        self._last_grant = grant

    def _drafts_end(self, length: Length) -> int:
        end = self._drafts_end_at_fixed_rate() if self._is_rate_fixed else self._drafts_end_at_auto_rate(length)
        return int(min(max(end, self._last_grant.ahead, self._timeline.granted), self._stream.frame_end))

    def _drafts_end_at_fixed_rate(self) -> int:
        batch = self._stream.batch
        done = self._done
        drafts = min(_BATCHES_OF_DRAFTS * batch, 1 + max(done - self._last_recovery, 0))
        end = min(self._timeline.granted + drafts, done + self._most_outstanding)
        if drafts >= 2 * batch:
            # Drafts end on a batch boundary. Otherwise every later batch is split in two, and a small batch costs
            # nearly as much as a full one.
            end -= end % batch
        return end

    def _drafts_end_at_auto_rate(self, length: Length) -> int:
        """Return where drafts must end: as far on as the budget will keep to this length.

        Repairs are routine at `auto` rate, so the drafts are few.
        """
        if self._budget.first_transmission() != length:
            return 0
        length_holds_until = self._done + self._window + self._budget.steady_blocks - 1
        return min(length_holds_until, self._timeline.granted + self._stream.batch // 4)

    def _withdraw_drafts(self) -> None:
        """Withdraw the drafts, as the transmitter will when it reads a repair or a restart."""
        granted = self._timeline.granted
        self._last_grant = self._last_grant._replace(upto=granted, ahead=granted)
        self._last_recovery = self._done
