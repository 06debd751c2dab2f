"""The receiver's account of what it has asked for, and so of channel time."""

from dataclasses import dataclass

from .messages import DATA, Piece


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
    decoded_strictly: bool = False  # since its last repair


class Ledger:
    def __init__(self) -> None:
        self.accounts: dict[int, Account] = {}
        self.symbols_sent = 0
        self.granted = 0  # the blocks before this one have been asked for in this epoch
        self.horizon = 0.0  # channel time at which all that was asked for will have been sent

    def grant(self, upto: int, symbols: int) -> None:
        for block in range(self.granted, upto):
            earlier = self.accounts.get(block)
            account = Account(earlier.born, earlier.sent_at, earlier.retries) if earlier else Account(self.horizon)
            self.horizon += 1
            account.arrives, account.symbols = self.horizon, symbols
            self.accounts[block] = account
        self.symbols_sent += (upto - self.granted) * symbols
        self.granted = upto

    def repair(self, pieces: tuple[Piece, ...], duration: float) -> None:
        for block, symbols in pieces:
            self.accounts[block].symbols += symbols
            self.symbols_sent += symbols
        self.horizon += duration

    def write_off_from(self, block: int) -> int:
        """A restart: returns the symbols it wastes."""
        wasted = sum(self.accounts[b].symbols for b in range(block, self.granted))
        self.granted = block
        return wasted
