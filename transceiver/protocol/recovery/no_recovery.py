"""No recovery: errors propagate, as in Section III."""

from .policy import DELIVER, Action, JudgedBlock, Policy


class NoRecovery(Policy):
    def respond(self, block: JudgedBlock) -> Action:
        return DELIVER
