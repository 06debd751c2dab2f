"""This module supervises a user's own policy as it runs."""

import copy
import numbers
from typing import Any

from ...base.errors import UsageError
from ...own_code.holder import OwnCode
from .policy import Action, Deliver, HoldBack, JudgedBlock, Policy, Repair, Restart

MOST_HELD_BACK = MOST_REPAIR_ROUNDS = 64


class SupervisedPolicy(Policy):
    """This runs a user's policy.

    It shows the policy a copy of each block, and refuses an answer that cannot be carried out.
    """

    sees_everything = True

    def __init__(self, own: OwnCode, *, failures: int, window: int) -> None:
        super().__init__(failures=failures, window=window)
        self._own = own
        self._policy = own.fresh(failures=failures, window=window)
        vars(self._policy).setdefault("failures_in_a_row", 0)

    def respond(self, block: JudgedBlock) -> Action:
        action: Action = self._own.call(self._policy.respond, copy.copy(block))
        fault = _fault(action, block)
        if fault is not None:
            name = type(self._policy).__name__
            raise UsageError(f"the policy {name} answered block {block.number} with {action!r}: {fault}")
        return action


def _fault(action: Any, block: JudgedBlock) -> str | None:
    first = block.first_undelivered
    last = block.number + len(block.soft_bers)
    match action:
        case Deliver():
            return None
        case HoldBack():
            is_full = block.number - first >= MOST_HELD_BACK
            return f"at most {MOST_HELD_BACK} blocks can be held back" if is_full else None
        case Restart(at):
            is_possible = isinstance(at, numbers.Integral) and first <= int(at) <= last
            return None if is_possible else f"a restart can be at blocks {first} to {last}"
        case Repair(Repair()):
            return "a repair cannot stand in for a repair"
        case Repair(otherwise):
            is_spent = block.repair_rounds - block.rounds_short_of_information >= MOST_REPAIR_ROUNDS
            return f"a block can have {MOST_REPAIR_ROUNDS} rounds of repair" if is_spent else _fault(otherwise, block)
    return "the actions are Deliver(), HoldBack(), Restart(at) and Repair()"
