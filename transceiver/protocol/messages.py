"""This module defines what the two ends say to each other."""

from typing import NamedTuple

from ..code.pairs import Excerpt

# What the blocks under a header are. The receiver knows that padding carries zeros.
DATA = "data"
FINAL = "final"
PADDING = "padding"
KINDS = (DATA, FINAL, PADDING)


class PacketNote(NamedTuple):
    """This note has the transmitter's counts of packets when it had filled a block. It serves only for measuring."""

    offered: int = 0
    dropped: int = 0  # the queue was full
    expired: int = 0  # in the queue, for the deadline
    begun: int = 0
    waits_s: tuple[float, ...] = ()  # in the queue, of those that begin in this block
    sizes: tuple[int, ...] = ()  # of the same, in bytes

    @property
    def queued(self) -> int:
        return self.offered - self.dropped - self.expired - self.begun


class Header(NamedTuple):
    """A header labels one or more consecutive blocks' first transmissions, or one repair."""

    epoch: int
    block: int
    offset: int  # the block's coded bits that were sent before these: 0 unless a repair
    kind: str
    sent_at: float  # where latency starts, in seconds; whoever takes it off the wire restates it on its own clock
    offered: int | None = None  # the same on the timeline, for a pipe in real time
    packets: PacketNote | None = None
    pairs: int = 0  # how many of each transmission's coded bits, the last ones, are pairs
    pairs_offset: int = 0  # how many of those sent before were

    def excerpt(self, coded_bits: int) -> Excerpt:
        """Return which bits a transmission of this length carries."""
        return Excerpt(self.offset - self.pairs_offset, coded_bits - self.pairs, self.pairs_offset, self.pairs)


class Grant(NamedTuple):
    """Send the blocks before `upto`, `symbols` each; drafts up to `ahead` are welcome; forget those before `done`."""

    done: int
    upto: int
    ahead: int
    symbols: int
    modulation: str = "bpsk"
    until: int | None = None  # on the timeline, where the granted blocks end and any drafts begin
    pairs: int = 0  # how many of each block's coded bits, the last ones, are to be pairs

    def continues(self, earlier: "Grant") -> bool:
        """Return whether this grant's blocks follow the earlier one's back to back, and are like them.

        It then says all that the earlier one said.
        """
        if self.symbols != earlier.symbols or self.modulation != earlier.modulation or self.until is None:
            return False
        return self.until - (self.upto - earlier.upto) * self.symbols == earlier.until


class Piece(NamedTuple):
    block: int
    symbols: int
    pairs: int = 0  # how many of its coded bits, the last ones, are to be pairs


class RepairRequest(NamedTuple):
    """Send the next so many symbols of each of these blocks."""

    pieces: tuple[Piece, ...]
    modulation: str = "bpsk"
    start: int | None = None  # on the timeline


class RestartRequest(NamedTuple):
    """Zero the superstate and go on from `block`, as far as the next grant says."""

    epoch: int
    block: int


Feedback = Grant | RepairRequest | RestartRequest
