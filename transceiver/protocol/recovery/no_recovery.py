"""No recovery: errors propagate, as in Section III."""

from .policy import Action, Deliver, JudgedBlock, Policy


class NoRecovery(Policy):
    def respond(self, block: JudgedBlock) -> Action:
        return Deliver()
