"""Retransmission (Section V-D; Algorithm 4, and Algorithm 5 with window extension).

After N'r failed targets in a row, the encoder restarts at the first of them. Those and the w - 1 blocks
behind them are sent again, which is the rate loss of eq. 10.
"""

from .policy import DELIVER, Action, HoldBack, JudgedBlock, Policy, Restart


class Retransmission(Policy):
    def respond(self, block: JudgedBlock) -> Action:
        self.failures_in_a_row = self.failures_in_a_row + 1 if block.failed else 0
        if not block.failed:
            return DELIVER
        # A block that fails its CRC is certainly wrong, so there is nothing to wait for.
        if self.failures_in_a_row >= self.failures or block.checked:
            return Restart(at=block.first_undelivered)
        return HoldBack()
