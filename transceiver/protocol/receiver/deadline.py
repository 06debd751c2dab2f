"""What a deadline allows. A step of recovery that would make a block late is not taken."""

import math

from ..ledger import Ledger


class Deadline:
    """None at all. The two kinds below run from a block's first transmission to its delivery."""

    def slack(self, block: int) -> float:
        """How many more blocks `block` can wait for, once all that has been asked for has been sent."""
        return math.inf

    def allows_repair(self, block: int, duration: float, symbols: int) -> bool:
        return self.slack(block) >= duration

    def longest_transmission(self, window: int, delay_blocks: int, delay_symbols: int) -> float:
        """In symbols, for the next blocks granted."""
        return math.inf


class BlockDeadline(Deadline):
    def __init__(self, ledger: Ledger, blocks: float) -> None:
        self._ledger, self._blocks = ledger, blocks

    def slack(self, block: int) -> float:
        account = self._ledger.accounts.get(block)
        return math.inf if account is None else account.born + self._blocks - self._ledger.horizon


class AirDeadline(Deadline):
    def __init__(self, ledger: Ledger, symbols: int) -> None:
        self._ledger, self._symbols = ledger, symbols

    def _spare_symbols(self, block: int) -> float:
        account = self._ledger.accounts.get(block)
        return math.inf if account is None else account.air_born + self._symbols - self._ledger.air_horizon

    def slack(self, block: int) -> float:
        return self._spare_symbols(block) / max(self._ledger.latest_symbols, self._ledger.fill_symbols)

    def allows_repair(self, block: int, duration: float, symbols: int) -> bool:
        return self._spare_symbols(block) >= symbols

    def longest_transmission(self, window: int, delay_blocks: int, delay_symbols: int) -> float:
        """A window must fit behind all that is in flight, or no restart could be made.

        And each block that has been sent once shares its spare time among those that its window still lacks.
        """
        longest = (self._symbols - delay_symbols) / (window + delay_blocks + bool(delay_symbols))
        granted, accounts = self._ledger.granted, self._ledger.accounts
        waiting = (block for block in accounts if block > granted - window)
        return min([longest, *(self._spare_symbols(b) / (b + window - granted) for b in waiting)])
