"""These are the recovery policies that `--recovery` names: the paper's two, none at all, and selective repeat."""

from .policy import DELIVER, Action, HoldBack, JudgedBlock, Policy, Repair, Restart

MAX_REPAIR_ROUNDS = 10


class NoRecovery(Policy):
    """Deliver every block as it is, so that errors propagate as in Section III."""

    def respond(self, block: JudgedBlock) -> Action:
        return DELIVER


class Resynchronization(Policy):
    """Resynchronize (Section V-B; Algorithm 2, and Algorithm 3 with window extension).

    After Nr failed targets in a row, the window is decided as it stands and the encoder restarts after it.
    Nothing is sent twice, so no rate is lost, but about a window of blocks is.
    """

    def respond(self, block: JudgedBlock) -> Action:
        self.failures_in_a_row = self.failures_in_a_row + 1 if block.failed else 0
        if self.failures_in_a_row >= self.failures:
            return Restart(at=block.number + self.window)  # Algorithm 3 resets w to w_init first
        return DELIVER


class Retransmission(Policy):
    """Retransmit (Section V-D; Algorithm 4, and Algorithm 5 with window extension).

    After N'r failed targets in a row, the encoder restarts at the first of them. Those and the w - 1 blocks
    behind them are sent again, which is the rate loss of eq. 10.
    """

    def respond(self, block: JudgedBlock) -> Action:
        self.failures_in_a_row = self.failures_in_a_row + 1 if block.failed else 0
        if not block.failed:
            return DELIVER
        # A block that fails its CRC is certainly wrong, so there is nothing to wait for.
        if self.failures_in_a_row >= self.failures or block.checked:
            return Restart(at=block.first_undelivered)
        return HoldBack()


class SelectiveRepeat(Policy):
    """Ask for more symbols of a failed block, which the paper leaves as future work (Section V-D).

    The chain is kept, and the receiver adds the LLRs of the new symbols to those that it has.
    """

    repairs = True

    def respond(self, block: JudgedBlock) -> Action:
        if not block.failed:
            return DELIVER
        retransmit = Restart(at=block.first_undelivered)
        rounds_in_vain = block.repair_rounds - block.rounds_short_of_information
        # A block that another policy held back has left the window, where no repair can reach it.
        if rounds_in_vain < MAX_REPAIR_ROUNDS and block.first_undelivered == block.number:
            return Repair(otherwise=retransmit)
        return retransmit
