"""What has arrived and waits for the decoder. Anything stale is dropped, anything unasked refused."""

from collections import deque
from typing import NamedTuple

from ...base.errors import PeerError
from ..messages import KINDS
from .demapper import SoftBits


class Awaited(NamedTuple):
    """A repair that has been asked for."""

    block: int
    offset: int
    symbols: int
    coded_bits: int


class Inbox:
    def __init__(self) -> None:
        self.epoch = 0
        self.blocks: deque[SoftBits] = deque()
        self.repairs: list[SoftBits] = []
        self.awaited: deque[Awaited] = deque()
        self.invited = 0  # no block from this one on may come
        self._expected = 0

    def accept(self, soft: SoftBits) -> None:
        header, count = soft.header, len(soft.values)
        if header.epoch < self.epoch:
            return
        asked = header.epoch == self.epoch and header.kind in KINDS
        if (
            asked
            and count == 1
            and self.awaited
            and self.awaited[0] == (header.block, header.offset, soft.symbols, soft.coded_bits)
        ):
            self.awaited.popleft()
            self.repairs.append(soft)
            return
        if self.awaited and header.offset == 0:  # sent before the request for repair was read: drafts are void
            count = min(count, self.invited - header.block)
            if count <= 0:
                return
            soft = soft.rows(0, count)
        if not (asked and header.offset == 0 and self._expected == header.block <= self.invited - count):
            raise PeerError(f"the transmitter sent block {header.block} of epoch {header.epoch}, which was not due")
        self._expected += count
        self.blocks.append(soft)

    def consume(self, count: int) -> None:
        """The decoder has taken this many blocks of the first reception."""
        first = self.blocks.popleft()
        if count < len(first.values):
            self.blocks.appendleft(first.rows(count))

    def await_repairs(self, pieces: list[Awaited], granted: int) -> None:
        self.awaited.extend(pieces)
        self.invited, self._expected = granted, min(self._expected, granted)
        self.blocks = deque(
            soft.rows(0, granted - soft.header.block) for soft in self.blocks if soft.header.block < granted
        )

    def restart(self, block: int) -> None:
        self.epoch += 1
        self.blocks.clear()
        self.invited = self._expected = block
