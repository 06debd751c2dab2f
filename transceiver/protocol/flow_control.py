"""Flow control: keeping the window fed.

The receiver grants the blocks that its window needs, and D more to cover the feedback delay. Beyond those
it may invite drafts, so that the transmitter works while the decoder does.
"""

from .budget import SymbolBudget
from .config import batch_blocks
from .inbox import Inbox
from .ledger import Ledger
from .messages import Feedback, Grant


class FlowControl:
    def __init__(
        self, ledger: Ledger, inbox: Inbox, budget: SymbolBudget, *, block_size: int, delay: int, drafts: bool
    ) -> None:
        self._ledger, self._inbox, self._budget, self._delay = ledger, inbox, budget, delay
        batch = batch_blocks(block_size)
        self._most_drafts = 2 * batch if drafts else 0
        # Targets between grants. Without drafts they are few, or the blocks in flight would move in one lump.
        self.batch = batch if drafts else min(batch, 1 + delay // 8)
        self.last_grant = Grant(done=0, upto=0, ahead=0, symbols=0)
        self.blocks_since_recovery = 0  # drafts are rationed by it: they are wasted on a link that fails often

    def grant(self, needed: int, delivered: int, feedback: list[Feedback]) -> None:
        """See that the blocks before `needed` are asked for."""
        ledger, last = self._ledger, self.last_grant
        upto, symbols = max(needed + self._delay, ledger.granted), last.symbols
        if upto > ledger.granted:
            symbols = self._budget.first_transmission()
            ledger.grant(upto, symbols)
        grant = Grant(delivered, upto, upto + min(self._most_drafts, 1 + self.blocks_since_recovery), symbols)
        if grant != last:
            if feedback and feedback[-1] is last and last.symbols == symbols:
                feedback.pop()  # the new one says all that it said
            feedback.append(grant)
            self.last_grant, self._inbox.invited = grant, grant.ahead

    def withdraw_drafts(self) -> None:
        """As the transmitter will, when it reads a repair or a restart."""
        granted = self._ledger.granted
        self.last_grant, self.blocks_since_recovery = self.last_grant._replace(upto=granted, ahead=granted), 0
