"""What goes into the decoder, and what is known of each block that has been heard."""

from itertools import groupby

from ...base.errors import PeerError
from ...decoder.open_loop import SILENCE
from ...decoder.slide import NO_ARRIVALS, Arrivals
from ...decoder.sliding import SlidingWindowDecoder
from ..messages import PADDING
from ..timeline import Timeline
from .budget import SymbolBudget
from .demapper import SoftBits
from .inbox import Inbox
from .progress import Journal


class Intake:
    def __init__(
        self, timeline: Timeline, inbox: Inbox, budget: SymbolBudget, journal: Journal, frame_end: float
    ) -> None:
        self._timeline, self._inbox, self._budget, self._journal = timeline, inbox, budget, journal
        self._frame_end = frame_end
        self.restart(0)

    def restart(self, block: int) -> None:
        self._first = self.taken = self.heard = block  # the blocks before these are in the decoder, and have arrived
        # Of each block that has been heard, from `_first` on:
        self._kinds: list[str] = []
        self._information: list[float] = []  # the capacity of its symbols, in bits
        self._coded_bits: list[int] = []
        self._early_repairs: dict[int, list[SoftBits]] = {}  # that came before their block entered the window

    def kind(self, block: int) -> str:
        return self._kinds[block - self._first]

    def run_of_one_kind(self, first: int, most: int) -> int:
        """Of blocks that the decoder has taken in. Those not yet heard are all from the latest offer."""
        kinds = self._kinds[first - self._first : first - self._first + most]
        if len(kinds) < most:
            kinds += [self._inbox.blocks[0].header.kind] * (most - len(kinds))
        return len(list(next(groupby(kinds))[1]))

    def information(self, start: int, stop: int) -> list[float]:
        return self._information[start - self._first : stop - self._first]

    def has_next(self, block: int) -> bool:
        return bool(self._inbox.blocks) or block >= self._frame_end

    def offer(self, decoder: SlidingWindowDecoder, *, singly: bool) -> Arrivals:
        """The next blocks, for the decoder to take as many of as it needs. Then call `take`."""
        block = decoder.window_end
        if not self._inbox.blocks:
            return SILENCE if block >= self._frame_end else NO_ARRIVALS
        soft = self._inbox.blocks[0]
        if soft.header.block != block:
            raise PeerError(f"the transmitter sent block {soft.header.block} in place of block {block}")
        count = 1 if singly or self._early_repairs else len(soft.values)
        arrivals = Arrivals(soft.values[:count], soft.gains[:count], soft.header.kind == PADDING)
        if block not in self._early_repairs:
            return arrivals
        if block < decoder.target + decoder.width:
            decoder.admit(arrivals)
            for piece in self._early_repairs.pop(block):
                decoder.combine(block, piece.header.offset, piece.values[0], piece.gains[0])
        return NO_ARRIVALS

    def take(self, end: int) -> None:
        """The decoder has used the blocks before `end`."""
        if (count := int(min(end, self._frame_end)) - self.taken) > 0:
            self._hear(self._inbox.consume(count))
            self.taken += count
        if (stale := self._timeline.delivered - self._first) > 256:
            del self._kinds[:stale], self._information[:stale], self._coded_bits[:stale]
            self._first += stale

    def combine_repairs(self, decoder: SlidingWindowDecoder) -> None:
        """All that was granted before they were asked for has arrived ahead of them."""
        timeline = self._timeline
        timeline.wait_until(timeline.repairs_arrive)
        for soft in self._inbox.blocks:
            self._hear(soft)
        for piece in self._inbox.repairs:
            block, quality = piece.header.block, piece.qualities[0]
            if piece.header.offset != self._coded_bits[block - self._first]:
                raise PeerError(f"the transmitter sent a repair of block {block} from the wrong place")
            if block < decoder.window_end:
                decoder.combine(block, piece.header.offset, piece.values[0], piece.gains[0])
            else:
                self._early_repairs.setdefault(block, []).append(piece)
            self._information[block - self._first] += piece.symbols * quality.capacity
            self._coded_bits[block - self._first] += piece.coded_bits
            self._budget.observe(quality.last_variance)
        self._journal.progress.heard += self._inbox.repairs
        self._inbox.repairs.clear()

    def _hear(self, soft: SoftBits) -> None:
        if (known := self.heard - soft.header.block) >= len(soft.values):
            return
        soft = soft.rows(known)
        header, symbols, count = soft.header, soft.symbols, len(soft.values)
        self._kinds += [header.kind] * count
        self._coded_bits += [soft.coded_bits] * count
        self._information += [symbols * quality.capacity for quality in soft.qualities]
        for quality in soft.qualities:
            self._budget.observe(quality.last_variance)
        if header.offered is not None:
            self._timeline.offered(header.block, header.offered)
        self.heard += count
        self._journal.progress.heard.append(soft)
