"""The inbox holds each transmission from its arrival until the decoder takes it.

A block is *waiting* once it has arrived, *received* once the receiver's clock has reached it, and *taken* once it is
in the decoder. A draft may wait for long, and is dropped without ever being received if it is withdrawn.
"""

from collections import deque
from itertools import groupby
from typing import NamedTuple

from channel.modulation import MODULATIONS

from ...base.errors import PeerError
from ...decoder.algorithms.slide import NO_ARRIVALS, Arrivals
from ...decoder.open_loop import KNOWN_ZERO_BLOCK
from ...decoder.sliding import SlidingWindowDecoder
from ..messages import KINDS, Grant, Piece
from ..timeline import Timeline
from .budget import SymbolBudget
from .demapper import SoftBits
from .redundancy import BlockTotals

_STALE_BLOCKS = 256  # delivered blocks are forgotten so many at a time


class _AwaitedRepair(NamedTuple):
    block: int
    symbols: int
    coded_bits: int
    pairs: int


class _GrantedLength(NamedTuple):
    """This is the length of the first transmissions from one block on."""

    first_block: int
    symbols: int
    coded_bits: int
    pairs: int

    def fits(self, symbols: int, coded_bits: int, pairs: int) -> bool:
        return self.symbols == symbols and self.coded_bits == coded_bits and self.pairs == pairs


class Inbox:
    """The inbox owns what has arrived, and what is known of each block that has been received.

    It refuses anything that was not asked for.
    """

    def __init__(self, timeline: Timeline, budget: SymbolBudget, frame_end: float) -> None:
        self._timeline = timeline
        self._budget = budget
        self._frame_end = frame_end

        # What the transmitter has been asked for.
        self._epoch = 0
        self._expected = 0  # the next block to arrive
        self._invited = 0  # the blocks before this one may arrive, drafts included
        self._lengths: deque[_GrantedLength] = deque()
        self._awaited_repairs: deque[_AwaitedRepair] = deque()
        # Of what was sent before the latest repair or restart:
        self._abandoned_from = 0  # a restart made the blocks from here on useless
        self._drafts_from = 0  # and those from here on were never on the air

        # What has arrived.
        self._waiting: deque[SoftBits] = deque()  # first transmissions, in order
        self._repairs: list[SoftBits] = []
        self._newly_received: list[SoftBits] = []
        self._newly_abandoned: list[SoftBits] = []
        self.forget_blocks(0)

    def forget_blocks(self, first: int) -> None:
        """Forget every block, since the decoder starts afresh at `first`."""
        self.taken = first  # the blocks before this one are in the decoder
        self.received = first
        self._early_repairs: dict[int, list[SoftBits]] = {}  # that came before their block entered the window
        # Of each block that has been received, from `_first` on. Lists are extended a batch at a time.
        self._first = first
        self._kinds: list[str] = []
        self._information: list[float] = []  # the capacity of its symbols, in bits
        self._coded_bits: list[int] = []
        self._repaired: dict[int, BlockTotals] = {}  # any other block's totals follow from the lists

    def drain_events(self) -> tuple[list[SoftBits], list[SoftBits]]:
        """Return what has been received since the last call, and what has arrived only to be abandoned."""
        events = self._newly_received, self._newly_abandoned
        self._newly_received = []
        self._newly_abandoned = []
        return events

    # What the transmitter has been asked for

    def expect_blocks(self, grant: Grant, first_new: int) -> None:
        self._invited = grant.ahead
        coded_bits = grant.symbols * MODULATIONS[grant.modulation].bits
        if not self._lengths or not self._lengths[-1].fits(grant.symbols, coded_bits, grant.pairs):
            self._lengths.append(_GrantedLength(first_new, grant.symbols, coded_bits, grant.pairs))

    def expect_repairs(self, pieces: list[Piece], bits_a_symbol: int) -> None:
        granted = self._timeline.granted
        for block, symbols, pairs in pieces:
            self._awaited_repairs.append(_AwaitedRepair(block, symbols, symbols * bits_a_symbol, pairs))
        self._expected = min(self._expected, granted)
        self._withdraw(abandoned_from=granted)

    def expect_restart(self, block: int) -> None:
        self._epoch += 1
        self._expected = block
        self._lengths.clear()
        self._withdraw(abandoned_from=block)

    def _withdraw(self, abandoned_from: int) -> None:
        self._abandoned_from = abandoned_from
        self._drafts_from = self._timeline.granted
        self._invited = abandoned_from
        sent_before = self._waiting
        self._waiting = deque()
        for soft in sent_before:
            self._sort_out(soft)

    # Arrivals

    @property
    def awaits_repairs(self) -> bool:
        return bool(self._awaited_repairs)

    def has_next(self, block: int) -> bool:
        """Return whether the next block is there. Beyond the end of a frame there is nothing to wait for."""
        return bool(self._waiting) or block >= self._frame_end

    def accept(self, soft: SoftBits) -> None:
        header = soft.header
        if header.kind not in KINDS or header.epoch not in (self._epoch - 1, self._epoch):
            raise _not_due(soft)
        if header.offset:
            self._accept_repair(soft)
        elif header.epoch < self._epoch:
            self._sort_out(soft)
        else:
            self._accept_blocks(soft)

    def _accept_repair(self, soft: SoftBits) -> None:
        repair = _AwaitedRepair(soft.header.block, soft.symbols, soft.coded_bits, soft.header.pairs)
        if soft.transmissions > 1 or not self._awaited_repairs or self._awaited_repairs.popleft() != repair:
            raise _not_due(soft)
        self._repairs.append(soft)

    def _accept_blocks(self, soft: SoftBits) -> None:
        first = soft.header.block
        count = soft.transmissions
        if self._awaited_repairs:  # the transmitter had yet to withdraw its drafts
            count = min(count, self._drafts_from - first)
            if count <= 0:
                return
        if first != self._expected or first + count > self._invited:
            raise _not_due(soft)
        self._require_granted_length(soft, count)
        self._expected += count
        self._waiting.append(soft.rows(0, count))

    def _require_granted_length(self, soft: SoftBits, count: int) -> None:
        lengths = self._lengths
        block = soft.header.block
        while len(lengths) > 1 and lengths[1].first_block <= block:
            lengths.popleft()
        runs_into_another_length = len(lengths) > 1 and lengths[1].first_block < block + count
        if runs_into_another_length or not lengths[0].fits(soft.symbols, soft.coded_bits, soft.header.pairs):
            granted = lengths[0].symbols
            raise PeerError(f"the transmitter sent block {block} with other symbols than the {granted} granted")

    def _sort_out(self, soft: SoftBits) -> None:
        """Keep, abandon or drop as drafts the blocks that were sent before the latest repair or restart."""
        first = soft.header.block
        kept = min(max(self._abandoned_from - first, 0), soft.transmissions)
        on_air = min(max(self._drafts_from - first, 0), soft.transmissions)
        if kept:
            self._waiting.append(soft.rows(0, kept))
        if on_air > kept:
            self._newly_abandoned.append(soft.rows(kept, on_air))

    # Into the decoder

    def offer(self, decoder: SlidingWindowDecoder, *, singly: bool) -> Arrivals:
        """Return the next blocks, for the decoder to take as many of as it needs. Then call `mark_taken`."""
        block = decoder.window_end
        if not self._waiting:
            return KNOWN_ZERO_BLOCK if block >= self._frame_end else NO_ARRIVALS
        soft = self._waiting[0]
        if soft.header.block != block:
            raise PeerError(f"the transmitter sent block {soft.header.block} in place of block {block}")
        count = 1 if singly or self._early_repairs else soft.transmissions
        arrivals = soft.arrivals(count)
        if block not in self._early_repairs:
            return arrivals
        if block < decoder.target + decoder.width:  # it goes in here, together with its repairs
            decoder.admit(arrivals)
            for piece in self._early_repairs.pop(block):
                piece.combine_into(decoder)
        return NO_ARRIVALS

    def mark_taken(self, end: int) -> None:
        """Note that the decoder has used the blocks before `end`. They were all of one offer."""
        count = int(min(end, self._frame_end)) - self.taken
        if count > 0:
            offered = self._waiting.popleft()
            if count < offered.transmissions:
                self._waiting.appendleft(offered.rows(count))
            self._mark_received(offered.rows(0, count))
            self.taken += count
        stale = self._timeline.delivered - self._first
        if stale > _STALE_BLOCKS:
            del self._kinds[:stale]
            del self._information[:stale]
            del self._coded_bits[:stale]
            self._first += stale
            self._repaired = {block: totals for block, totals in self._repaired.items() if block >= self._first}

    def combine_repairs(self, decoder: SlidingWindowDecoder) -> None:
        """Give the decoder any repairs that have come.

        All that was granted before they were asked for has arrived ahead of them.
        """
        if not self._repairs:
            return
        self._timeline.wait_until(self._timeline.repairs_arrive)
        for soft in self._waiting:
            self._mark_received(soft)
        for piece in self._repairs:
            block = piece.header.block
            totals = self.totals(block)
            if piece.header.offset != totals.coded_bits or piece.header.pairs_offset != totals.pairs:
                raise PeerError(f"the transmitter sent a repair of block {block} from the wrong place")
            if block < decoder.window_end:
                piece.combine_into(decoder)
            else:
                self._early_repairs.setdefault(block, []).append(piece)
            (estimate,) = piece.estimates
            information = piece.symbols * estimate.capacity
            totals = self._budget.redundancy.plus(totals, information, piece.coded_bits, piece.header.pairs)
            self._repaired[block] = totals
            self._information[block - self._first] = totals.information
            self._coded_bits[block - self._first] = totals.coded_bits
            self._budget.observe(piece)
        for block in {piece.header.block for piece in self._repairs}:
            self._repaired[block] = self._repaired[block]._replace(repairs=self._repaired[block].repairs + 1)
        self._newly_received += self._repairs
        self._repairs.clear()

    def _mark_received(self, soft: SoftBits) -> None:
        already_received = self.received - soft.header.block
        if already_received >= soft.transmissions:
            return
        soft = soft.rows(already_received)
        header = soft.header
        symbols = soft.symbols
        count = soft.transmissions
        self._kinds += [header.kind] * count
        self._coded_bits += [soft.coded_bits] * count
        self._information += [symbols * estimate.capacity for estimate in soft.estimates]
        self._budget.observe(soft)
        if header.offered is not None:
            self._timeline.offered(header.block, header.offered)
        self.received += count
        self._newly_received.append(soft)

    # What is known of each block

    def kind(self, block: int) -> str:
        return self._kinds[block - self._first]

    def coded_bits(self, block: int) -> int:
        return self._coded_bits[block - self._first]

    def totals(self, block: int) -> BlockTotals:
        if block in self._repaired:
            return self._repaired[block]
        redundancy = self._budget.redundancy
        coded_bits = self.coded_bits(block)
        pairs = redundancy.pairs_in_first_transmission(coded_bits)
        return redundancy.plus(BlockTotals(), self._information[block - self._first], coded_bits, pairs)

    def information(self, start: int, stop: int) -> list[float]:
        """Return what each of some blocks has had, in bits. Up to its 3T coded bits, that is their capacity."""
        blocks = slice(start - self._first, stop - self._first)
        informations = self._information[blocks]
        whole_block = self._budget.redundancy.whole_block
        for i, coded_bits in enumerate(self._coded_bits[blocks]):
            if coded_bits > whole_block:
                informations[i] = self._budget.worth(self.totals(start + i))
        return informations

    def run_of_one_kind(self, first: int, most: int) -> int:
        """Return how many blocks in a row, of those that the decoder has used, have the kind of the first."""
        start = first - self._first
        kinds = self._kinds[start : start + most]
        if len(kinds) < most:  # the rest are of the latest offer, and have not been marked yet
            kinds += [self._waiting[0].header.kind] * (most - len(kinds))
        _, same_kind = next(groupby(kinds))
        return len(list(same_kind))


def _not_due(soft: SoftBits) -> PeerError:
    return PeerError(f"the transmitter sent block {soft.header.block} of epoch {soft.header.epoch}, which was not due")
