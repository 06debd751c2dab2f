"""What a deadline allows. A step of recovery that would make a block late is not taken."""

import math

from .ledger import Ledger


class Deadline:
    """`blocks` of channel time from a block's first transmission to its delivery, or None for no limit."""

    def __init__(self, ledger: Ledger, blocks: float | None) -> None:
        self._ledger, self._blocks = ledger, blocks

    def slack(self, block: int) -> float:
        """Channel time left for `block` once all that has been asked for has been sent."""
        account = self._ledger.accounts.get(block)
        if self._blocks is None or account is None:
            return math.inf
        return account.born + self._blocks - self._ledger.horizon

    def allows(self, block: int, more_time: float) -> bool:
        return self.slack(block) >= more_time
