"""Passing over the middle of a batch, to spare small blocks most of their bookkeeping.

The decoder stops at a failure, so all of a batch but its last block is sound. Once the window holds only drafts from
one reception at one SNR, each block's account is the one before it, a block later. So the ledger is moved on in one
step, and each delivery is a copy of the one before, with its own number, bits and mean |LLR|.
"""

from ..decoder.sliding import Decision
from .ledger import Ledger
from .receiver.budget import SymbolBudget
from .receiver.events import Delivery, Progress
from .receiver.inbox import Inbox


class FastForward:
    """For a window of fixed width."""

    def __init__(self, inbox: Inbox, ledger: Ledger, budget: SymbolBudget) -> None:
        self._inbox, self._ledger, self._budget = inbox, ledger, budget

    def start_in(self, decisions: list[Decision]) -> int | None:
        """How many of these must be judged first, or None if that leaves nothing to pass over."""
        first_draft = max(self._ledger.accounts) + 1
        start = first_draft + 1 - decisions[0].block
        if start >= len(decisions) - 1:
            return None
        qualities = self._inbox.blocks[0].qualities
        return start if qualities.count(qualities[0]) == len(qualities) else None

    def pass_over(self, decisions: list[Decision], progress: Progress) -> None:
        count, soft, last = len(decisions), self._inbox.blocks[0], progress.deliveries[-1]
        progress.count_heard(soft, slice(count))
        self._budget.observe(soft.qualities[0].last_variance, times=count)
        self._inbox.consume(count)
        self._ledger.shift(count)
        progress.targets += count
        progress.windows += count * decisions[0].width
        progress.iterations += sum([decision.iterations for decision in decisions])
        kind, bits, symbols, sent_at = last.kind, last.bits, last.symbols, last.sent_at
        latency, air_latency = last.latency_blocks, last.latency_symbols
        progress.deliveries += [
            Delivery(d.block, kind, d.data, bits, False, d.mean_abs_llr, symbols, latency, sent_at, air_latency)
            for d in decisions
        ]
