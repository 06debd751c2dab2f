"""Flow control: keeping the window fed.

The receiver grants the blocks that its window needs, and more to cover the feedback delay: D blocks, or
so much air time. Beyond those it may invite drafts, so that the transmitter works while the decoder does.
"""

from typing import NamedTuple

from ..config import batch_blocks, max_feedback_delay
from ..ledger import Ledger
from ..messages import Feedback, Grant
from .budget import SymbolBudget
from .deadline import Deadline
from .inbox import Inbox


class Pipeline(NamedTuple):
    """How much is on its way at any time."""

    block_size: int
    window: int
    delay_blocks: int
    delay_symbols: int
    drafts: bool


class FlowControl:
    def __init__(
        self, pipeline: Pipeline, ledger: Ledger, inbox: Inbox, budget: SymbolBudget, deadline: Deadline
    ) -> None:
        self._pipeline, self._ledger, self._inbox, self._budget, self._deadline = (
            pipeline,
            ledger,
            inbox,
            budget,
            deadline,
        )
        batch = batch_blocks(pipeline.block_size)
        room = max_feedback_delay(pipeline.block_size) - pipeline.delay_blocks  # that the wire's limit leaves
        self._most_drafts = 2 * batch + (0 if pipeline.delay_symbols else min(batch, room)) if pipeline.drafts else 0
        # Targets between grants. Without drafts they are few, or the blocks in flight would move in one lump.
        self.batch = batch if pipeline.drafts else min(batch, 1 + pipeline.delay_blocks // 8)
        self.last_grant = Grant(done=0, upto=0, ahead=0, symbols=0)
        self.blocks_since_recovery = 0  # drafts are rationed by it: they are wasted on a link that fails often

    def grant(self, needed: int, delivered: int, feedback: list[Feedback]) -> None:
        """See that the blocks before `needed` are asked for, and the delay's worth behind them."""
        ledger, last, pipeline = self._ledger, self.last_grant, self._pipeline
        symbols, modulation, upto = last.symbols, last.modulation, needed + pipeline.delay_blocks
        if upto > ledger.granted or self._runs_dry(needed):
            length = self._budget.first_transmission(
                self._deadline.longest_transmission(pipeline.window, pipeline.delay_blocks, pipeline.delay_symbols)
            )
            ledger.grant(max(upto, ledger.granted), length)
            while self._runs_dry(needed):
                ledger.grant(ledger.granted + 1, length)
            symbols, modulation = length.symbols, length.modulation.name
        grant = Grant(delivered, ledger.granted, self._drafts_end(), symbols, modulation)
        if grant != last:
            if feedback and feedback[-1] is last and (last.symbols, last.modulation) == (symbols, modulation):
                feedback.pop()  # the new one says all that it said
            feedback.append(grant)
            self.last_grant, self._inbox.invited = grant, grant.ahead

    def _drafts_end(self) -> int:
        """Many drafts end on a whole batch. An odd one would go round for ever, at nearly the cost of a full one."""
        drafts = min(self._most_drafts, 1 + self.blocks_since_recovery)
        end = self._ledger.granted + drafts
        return max(end - end % self.batch, self.last_grant.ahead) if drafts >= 2 * self.batch else end

    def _runs_dry(self, needed: int) -> bool:
        """Would the transmitter have nothing to send, before it could learn of the next decision?"""
        ledger, pipeline = self._ledger, self._pipeline
        if not pipeline.delay_symbols or ledger.granted >= needed + max_feedback_delay(pipeline.block_size):
            return False
        decision_at = max(ledger.air_now, ledger.accounts[needed - 1].air_arrives)
        return ledger.air_horizon < decision_at + pipeline.delay_symbols

    def withdraw_drafts(self) -> None:
        """As the transmitter will, when it reads a repair or a restart."""
        granted = self._ledger.granted
        self.last_grant, self.blocks_since_recovery = self.last_grant._replace(upto=granted, ahead=granted), 0
