"""What has arrived and waits for the decoder. Drafts that were withdrawn are dropped, and anything unasked refused."""

from collections import deque

from channel.modulation import MODULATIONS

from ...base.errors import PeerError
from ..messages import KINDS, Grant, Piece
from .demapper import SoftBits
from .progress import Journal


class Inbox:
    def __init__(self, journal: Journal) -> None:
        self.blocks: deque[SoftBits] = deque()  # first transmissions, in order
        self.repairs: list[SoftBits] = []
        self.awaited: deque[tuple[int, int, int]] = deque()  # of each repair: block, symbols and coded bits
        self._journal = journal
        self._epoch = self._expected = self._invited = 0
        self._lengths: deque[tuple[int, int, int]] = deque()  # from each block on: symbols and coded bits
        # Of what was sent before the latest repair or restart, the blocks from these on are abandoned, and were drafts.
        self._abandoned_from = self._drafts_from = 0

    def accept(self, soft: SoftBits) -> None:
        header, count = soft.header, len(soft.values)
        if header.kind not in KINDS or not self._epoch - 1 <= header.epoch <= self._epoch:
            raise _not_due(soft)
        if header.offset:
            if count > 1 or not self.awaited or self.awaited.popleft() != (header.block, soft.symbols, soft.coded_bits):
                raise _not_due(soft)
            self.repairs.append(soft)
        elif header.epoch < self._epoch:
            self._sort_out(soft)
        else:
            if self.awaited and (count := min(count, self._drafts_from - header.block)) <= 0:
                return
            if not self._expected == header.block <= self._invited - count:
                raise _not_due(soft)
            self._check_length(soft, count)
            self._expected += count
            self.blocks.append(soft.rows(0, count))

    def consume(self, count: int) -> SoftBits:
        """So many blocks of the first reception."""
        first = self.blocks.popleft()
        if count < len(first.values):
            self.blocks.appendleft(first.rows(count))
        return first.rows(0, count)

    def invite(self, grant: Grant, first_new: int) -> None:
        self._invited, length = grant.ahead, (grant.symbols, grant.symbols * MODULATIONS[grant.modulation].bits)
        if not self._lengths or self._lengths[-1][1:] != length:
            self._lengths.append((first_new, *length))

    def await_repairs(self, pieces: list[Piece], bits_a_symbol: int, granted: int) -> None:
        self.awaited.extend((block, symbols, symbols * bits_a_symbol) for block, symbols in pieces)
        self._expected = min(self._expected, granted)
        self._withdraw(granted, granted)

    def restart(self, block: int, granted: int) -> None:
        self._epoch, self._expected = self._epoch + 1, block
        self._lengths.clear()
        self._withdraw(block, granted)

    def _withdraw(self, abandoned_from: int, granted: int) -> None:
        self._abandoned_from, self._drafts_from, self._invited = abandoned_from, granted, abandoned_from
        waiting, self.blocks = self.blocks, deque()
        for soft in waiting:
            self._sort_out(soft)

    def _sort_out(self, soft: SoftBits) -> None:
        kept, sent = (
            min(max(end - soft.header.block, 0), len(soft.values)) for end in (self._abandoned_from, self._drafts_from)
        )
        if kept:
            self.blocks.append(soft.rows(0, kept))
        if sent > kept:
            self._journal.progress.abandoned.append(soft.rows(kept, sent))

    def _check_length(self, soft: SoftBits, count: int) -> None:
        lengths, block = self._lengths, soft.header.block
        while len(lengths) > 1 and lengths[1][0] <= block:
            lengths.popleft()
        if lengths[0][1:] != (soft.symbols, soft.coded_bits) or (len(lengths) > 1 and lengths[1][0] < block + count):
            raise PeerError(f"the transmitter sent block {block} with other symbols than the {lengths[0][1]} granted")


def _not_due(soft: SoftBits) -> PeerError:
    return PeerError(f"the transmitter sent block {soft.header.block} of epoch {soft.header.epoch}, which was not due")
