"""The messages that only the wire needs: the handshake, heartbeats, reports and packed symbols."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from channel.config import ChannelConfig
from channel.medium import Change, Reception, Signal

from ...code.config import Code
from ...errors import PeerError
from ...measure.monitor import View
from ...measure.tally import Tally
from ...options.link_config import LinkConfig
from ...protocol.config import MAX_PIECE_BLOCKS, StreamConfig, batch_blocks
from ...protocol.messages import Header

VERSION, OLDEST_VERSION = 2, 1
_LARGEST_SAMPLE = 1e7
_VARIANCES = (1e-11, 1e10)


@dataclass(frozen=True)
class Greeting:
    version: int
    nonce: bytes = b""


@dataclass(frozen=True)
class Join:
    version: int
    role: str = ""  # "blocks" or "feedback"
    session: bytes = b""  # the same on both connections
    nonce: bytes = b""
    proof: bytes = b""


@dataclass(frozen=True)
class Welcome:
    proof: bytes


@dataclass(frozen=True)
class Offer:
    code: Code
    stream: StreamConfig
    permutor_digest: str
    payload: str  # "test", "file" or "pipe"
    channel: ChannelConfig | None = None  # set by a relay, which then sends samples
    round_trip_s: float = 0.0  # between the transmitter and that relay
    paced: bool = False  # that relay takes its time over each transmission
    interval_s: float | None = None  # with a symbol rate, report after each such interval of air time


@dataclass(frozen=True)
class Accept:
    config: LinkConfig
    keeps_payload: bool
    round_trip_s: float


@dataclass(frozen=True)
class Report:
    tally: Tally
    view: View
    final: bool


@dataclass(frozen=True)
class Abort:
    reason: str
    interrupted: bool = False


class Beat(NamedTuple):
    now: float
    echo: float | None  # `now` of the last beat received
    held_s: float  # since that one was received
    wants_reply: bool


def check_shape(count: int, symbols: int, block_size: int) -> None:
    if not (0 < count <= batch_blocks(block_size) and 0 <= symbols <= MAX_PIECE_BLOCKS * block_size):
        raise PeerError(f"a frame of {count} blocks of {symbols} symbols is beyond the limits")


class Symbols(NamedTuple):
    """A signal before the channel."""

    header: Header
    blocks: int
    symbols: int
    position: int
    time: float
    duration: float
    bits: bytes

    @classmethod
    def of(cls, signal: Signal[Header]) -> "Symbols":
        (blocks, symbols), packed = signal.bits.shape, np.packbits(signal.bits).tobytes()
        return cls(signal.header, blocks, symbols, signal.position, signal.time, signal.duration, packed)

    def unpack(self, block_size: int, clock_offset_s: float) -> Signal[Header]:
        check_shape(self.blocks, self.symbols, block_size)
        size = self.blocks * self.symbols
        if len(self.bits) != (size + 7) // 8 or min(self.position, self.time, self.duration) < 0:
            raise PeerError("a frame of symbols contradicts itself")
        bits = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=size).reshape(self.blocks, self.symbols)
        return Signal(_on_our_clock(self.header, clock_offset_s), bits, self.position, self.time, self.duration)


class Samples(NamedTuple):
    """A reception, from a relay."""

    header: Header
    symbols: int
    variances: tuple[float, ...]
    flips: tuple[int, ...]
    samples: bytes
    changes: tuple[Change, ...] = ()

    @classmethod
    def of(cls, reception: Reception[Header]) -> "Samples":
        data = reception.samples.astype("<f4").tobytes()
        return cls(
            reception.header,
            reception.samples.shape[1],
            tuple(reception.variances),
            tuple(reception.flips),
            data,
            reception.changes,
        )

    def unpack(self, block_size: int, clock_offset_s: float) -> Reception[Header]:
        blocks = len(self.variances)
        check_shape(blocks, self.symbols, block_size)
        if len(self.samples) != 4 * blocks * self.symbols or len(self.flips) != blocks:
            raise PeerError("a frame of samples contradicts itself")
        samples = np.frombuffer(self.samples, "<f4").astype(np.float32).reshape(blocks, self.symbols)
        variances = (*self.variances, *(change.variance for change in self.changes))
        if not (
            (np.abs(samples) <= _LARGEST_SAMPLE).all()
            and all(_VARIANCES[0] <= variance <= _VARIANCES[1] for variance in variances)
            and all(0 <= row < blocks and 0 < symbol < self.symbols for row, symbol, _ in self.changes)
            and all(earlier[:2] < later[:2] for earlier, later in pairwise(self.changes))
            and all(0 <= flips <= self.symbols for flips in self.flips)
        ):
            raise PeerError("a sample or its noise level is out of range")
        return Reception(
            _on_our_clock(self.header, clock_offset_s), samples, list(self.variances), list(self.flips), self.changes
        )


def _on_our_clock(header: Header, clock_offset_s: float) -> Header:
    return header._replace(sent_at=header.sent_at - clock_offset_s)


def require_version_for(offer: Offer, version: int, peer: str) -> None:
    """Version 1 would ignore the keys that it does not know, and decode noise."""
    code = offer.code
    if version < 2 and (code.component, code.permutors) != (Code.component, Code.permutors):
        raise PeerError(
            f"{peer} speaks protocol version 1, which has only the paper's component code and permutors: upgrade it"
        )
