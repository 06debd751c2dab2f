"""What the two ends say to each other."""

from typing import NamedTuple

# What the blocks under a header are. The receiver knows that padding carries zeros.
DATA, FINAL, PADDING, SILENT = "data", "final", "padding", "silent"
KINDS = (DATA, FINAL, PADDING, SILENT)
KNOWN = (PADDING, SILENT)


class Header(NamedTuple):
    """Labels one or more consecutive blocks' first transmissions, or one repair."""

    epoch: int
    block: int
    offset: int  # in coded bits, along the symbol order: 0 unless a repair
    kind: str
    sent_at: float  # where latency starts, in seconds; whoever takes it off the wire restates it on its own clock


class Grant(NamedTuple):
    """Send the blocks before `upto`, `symbols` each; drafts up to `ahead` are welcome; forget those before `done`."""

    done: int
    upto: int
    ahead: int
    symbols: int
    modulation: str = "bpsk"


class Piece(NamedTuple):
    block: int
    symbols: int


class Repair(NamedTuple):
    """Send the next so many symbols of each of these blocks."""

    pieces: tuple[Piece, ...]
    modulation: str = "bpsk"


class Restart(NamedTuple):
    """Zero the superstate and go on from `block`, as far as the next grant says."""

    epoch: int
    block: int


Feedback = Grant | Repair | Restart


def duration_of(symbols: int, per_block: int) -> float:
    """A repair's share of a block of channel time, rounded so that sums of them are exact."""
    return round(symbols / per_block * 65536) / 65536
