"""Selective repeat, which the paper leaves as future work (Section V-D).

The chain is kept, and the receiver adds the LLRs of more symbols to those that it has.
"""

from .policy import DELIVER, Action, JudgedBlock, Policy, Repair, Restart

MAX_REPAIR_ROUNDS = 10


class SelectiveRepeat(Policy):
    repairs = True

    def respond(self, block: JudgedBlock) -> Action:
        if not block.failed:
            return DELIVER
        retransmit = Restart(at=block.first_undelivered)
        # A block that another policy held back has left the window, where no repair can reach it.
        if block.repair_rounds < MAX_REPAIR_ROUNDS and block.first_undelivered == block.number:
            return Repair(otherwise=retransmit)
        return retransmit
