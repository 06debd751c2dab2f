"""The receiver's account of what it has asked for, and so of time.

It keeps two clocks. On one, a first transmission takes a block and a repair its share of one. The other,
the air clock, counts symbols.
"""

from dataclasses import dataclass

from .framing import Unsealed
from .messages import DATA, Piece
from .receiver.budget import Length
from .receiver.demapper import SoftBits


@dataclass(slots=True)
class Account:
    """Of one undelivered block."""

    born: float  # the start of its first transmission, in blocks
    air_born: float  # the same on the air clock
    first_epoch: int
    # These four hold for the current epoch.
    arrives: float  # the end of its first transmission
    air_arrives: float
    symbols: int
    coded_bits: int  # so the offset of its next repair
    sent_at: float | None = None  # on the wall clock
    retries: int = 0
    # So does the rest.
    kind: str = DATA
    counted: bool = False  # its first transmission is in `information`
    information: float = 0.0  # the capacity of the symbols received, in bits
    early_repairs: tuple[SoftBits, ...] = ()  # that came before it entered the window
    repair_rounds: int = 0  # while it was the target
    tries: int = 0  # decisions made on it
    decoded_strictly: bool = False  # since its last repair
    given_up_for_deadline: bool = False
    unsealed: Unsealed | None = None  # as last judged


def ready_at(block: int, fill_symbols: float) -> float:
    """When, on the air clock, a source that fills a block in `fill_symbols` has this one whole."""
    return (block + 1) * fill_symbols


class Ledger:
    def __init__(self, fill_symbols: float) -> None:
        self.fill_symbols = fill_symbols
        self.accounts: dict[int, Account] = {}
        self.epoch = 0
        self.symbols_sent = 0
        self.latest_symbols = 1  # in each of the first transmissions last asked for
        self.granted = 0  # the blocks before this one have been asked for in this epoch
        self.horizon = self.air_horizon = 0.0  # when all that was asked for will have been sent
        self.now = self.air_now = 0.0  # the end of the latest symbol used

    def grant(self, upto: int, length: Length) -> None:
        symbols, coded_bits = length.symbols, length.symbols * length.modulation.bits
        accounts, horizon, air_horizon = self.accounts, self.horizon, self.air_horizon
        for block in range(self.granted, upto):
            start = max(air_horizon, ready_at(block, self.fill_symbols)) if self.fill_symbols else air_horizon
            account = Account(
                horizon, start, self.epoch, horizon := horizon + 1, air_horizon := start + symbols, symbols, coded_bits
            )
            if (earlier := accounts.get(block)) is not None:
                account.born, account.air_born, account.first_epoch = (
                    earlier.born,
                    earlier.air_born,
                    earlier.first_epoch,
                )
                account.sent_at, account.retries = earlier.sent_at, earlier.retries
            accounts[block] = account
        self.horizon, self.air_horizon = horizon, air_horizon
        self.symbols_sent += (upto - self.granted) * symbols
        self.granted, self.latest_symbols = upto, symbols

    def shift(self, blocks: int) -> None:
        """As if so many more blocks had been granted, used and delivered, each just like those in the accounts."""
        symbols = blocks * self.latest_symbols
        for account in self.accounts.values():
            account.born, account.arrives = account.born + blocks, account.arrives + blocks
            account.air_born, account.air_arrives = account.air_born + symbols, account.air_arrives + symbols
        self.accounts = {block + blocks: account for block, account in self.accounts.items()}
        self.granted, self.symbols_sent = self.granted + blocks, self.symbols_sent + symbols
        self.horizon, self.air_horizon = self.horizon + blocks, self.air_horizon + symbols
        self.now, self.air_now = self.now + blocks, self.air_now + symbols

    def use(self, block: int) -> None:
        """A decision has drawn on this block, so it has arrived."""
        if (account := self.accounts[block]).arrives > self.now:
            self.now, self.air_now = account.arrives, account.air_arrives

    def repair(self, pieces: tuple[Piece, ...], bits_a_symbol: int, duration: float) -> None:
        for block, symbols in pieces:
            self.accounts[block].symbols += symbols
            self.accounts[block].coded_bits += symbols * bits_a_symbol
            self.symbols_sent += symbols
            self.air_horizon += symbols
        self.horizon += duration
        self.now, self.air_now = self.horizon, self.air_horizon

    def note_abandoned(self, soft: SoftBits) -> None:
        """A restart has made these useless, but their latency runs from here. Drafts were never on the air."""
        header = soft.header
        for block in range(header.block, header.block + len(soft.values)):
            account = self.accounts.get(block)
            if account is not None and account.sent_at is None and account.first_epoch == header.epoch:
                account.sent_at = header.sent_at

    def air_latency(self, block: int, account: Account) -> float:
        """In symbols: from its first bit, if the source has a bitrate, or else from its first symbol."""
        return self.air_now - (ready_at(block - 1, self.fill_symbols) if self.fill_symbols else account.air_born)

    def restart(self, block: int) -> int:
        """Returns the symbols that it wastes."""
        wasted = sum(self.accounts[b].symbols for b in range(block, self.granted))
        self.granted, self.epoch = block, self.epoch + 1
        return wasted
