"""What goes into the decoder: first transmissions as its window needs them, and repairs."""

from ...base.errors import PeerError
from ...decoder.sliding import NO_ARRIVALS, Arrivals, SlidingWindowDecoder
from ..ledger import Ledger
from ..messages import KNOWN, SILENT
from .budget import SymbolBudget
from .demapper import SoftBits
from .events import Progress
from .inbox import Inbox


class Intake:
    """With `singly`, blocks go in one at a time, so that how they were grouped on their way cannot change a request."""

    def __init__(self, inbox: Inbox, ledger: Ledger, budget: SymbolBudget, *, singly: bool) -> None:
        self._inbox, self._ledger, self._budget, self._singly = inbox, ledger, budget, singly
        self.arrived = 0  # the blocks before this one came ahead of the last repair, in the window or not

    def offer(self, decoder: SlidingWindowDecoder) -> Arrivals:
        """The next blocks, for the decoder to take as many of as it needs. Call `taken` with their number."""
        if not self._inbox.blocks:
            return NO_ARRIVALS
        soft, block = self._inbox.blocks[0], decoder.window_end
        if self._singly:
            soft = soft.rows(0, 1)
        arrivals = Arrivals(soft.values, soft.gains, soft.header.kind in KNOWN)
        if block < min(self.arrived, decoder.target + decoder.width) and (
            early := self._ledger.accounts[block].early_repairs
        ):
            decoder.admit(arrivals)
            for piece in early:
                decoder.combine(block, piece.header.offset, piece.values[0], piece.gains[0])
            return NO_ARRIVALS
        return arrivals

    def taken(self, count: int, progress: Progress) -> None:
        self._count_first_transmissions(self._inbox.blocks[0], count, progress)
        self._inbox.consume(count)

    def combine_repairs(self, decoder: SlidingWindowDecoder, progress: Progress) -> None:
        for soft in self._inbox.blocks if self.arrived else ():
            self._count_first_transmissions(soft, min(len(soft.values), self.arrived - soft.header.block), progress)
        for piece in self._inbox.repairs:
            block, account = piece.header.block, self._ledger.accounts[piece.header.block]
            if block < decoder.window_end:
                decoder.combine(block, piece.header.offset, piece.values[0], piece.gains[0])
            else:
                account.early_repairs += (piece,)
            account.information += piece.symbols * piece.qualities[0].capacity
            self._budget.observe(piece.qualities[0].last_variance)
            progress.count_heard(piece)
        self._inbox.repairs.clear()

    def _count_first_transmissions(self, soft: SoftBits, count: int, progress: Progress) -> None:
        header, symbols, coded_bits, accounts = soft.header, soft.symbols, soft.coded_bits, self._ledger.accounts
        kind, start, observe = header.kind, 0, self._budget.observe
        while start < count and accounts[header.block + start].counted:
            start += 1
        for block, quality in enumerate(soft.qualities[start : max(count, 0)], header.block + start):
            account = accounts[block]
            if (symbols != account.symbols or coded_bits != account.coded_bits) and kind != SILENT:
                raise PeerError(
                    f"the transmitter sent block {block} with other symbols than the {account.symbols} granted"
                )
            account.kind, account.symbols, account.counted = kind, symbols, True
            account.information += symbols * quality.capacity
            if account.sent_at is None:
                account.sent_at = header.sent_at
            observe(quality.last_variance)
        progress.count_heard(soft, slice(start, max(count, 0)))
