"""The receiver's account of what it has asked for, and so of channel time."""

import math
from dataclasses import dataclass

from .messages import DATA


@dataclass(slots=True)
class Account:
    """Of one undelivered block."""

    born: float  # channel time at the start of its first transmission
    sent_at: float | None = None
    retries: int = 0
    # The rest holds for the current epoch.
    kind: str = DATA
    arrives: float = 0.0  # channel time at the end of its first transmission
    symbols: int = 0
    information: float = 0.0  # the capacity of the symbols heard, in bits
    repair_rounds: int = 0  # while it was the target
    tries: int = 0  # decisions made on it
    reconsidered: bool = False


class Ledger:
    def __init__(self, deadline: float | None) -> None:
        self._deadline = deadline
        self.accounts: dict[int, Account] = {}
        self.granted = 0  # the blocks before this one have been asked for in this epoch
        self.horizon = 0.0  # channel time at which all that was asked for will have been sent

    def grant(self, upto: int, symbols: int) -> None:
        for block in range(self.granted, upto):
            earlier = self.accounts.get(block)
            account = Account(earlier.born, earlier.sent_at, earlier.retries) if earlier else Account(self.horizon)
            self.horizon += 1
            account.arrives, account.symbols = self.horizon, symbols
            self.accounts[block] = account
        self.granted = upto

    def write_off_from(self, block: int) -> int:
        """A restart: returns the symbols it wastes."""
        wasted = sum(self.accounts[b].symbols for b in range(block, self.granted))
        self.granted = block
        return wasted

    def slack(self, block: int) -> float:
        """Channel time left for `block` once all that has been asked for has been sent."""
        account = self.accounts.get(block)
        if self._deadline is None or account is None:
            return math.inf
        return account.born + self._deadline - self.horizon

    def too_late(self, block: int, more_time: float) -> bool:
        return self.slack(block) < more_time
