"""Resynchronization (Section V-B; Algorithm 2, and Algorithm 3 with window extension).

After Nr failed targets in a row, the window is decided as it stands and the encoder restarts after it.
Nothing is sent twice, so no rate is lost, but about a window of blocks is.
"""

from .policy import DELIVER, Action, JudgedBlock, Policy, Restart


class Resynchronization(Policy):
    def respond(self, block: JudgedBlock) -> Action:
        self.failures_in_a_row = self.failures_in_a_row + 1 if block.failed else 0
        if self.failures_in_a_row >= self.failures:
            return Restart(at=block.number + self.window)  # Algorithm 3 resets w to w_init first
        return DELIVER
