"""What has arrived and waits for the decoder. Anything stale is dropped, anything unasked refused."""

from collections import deque
from typing import NamedTuple

from channel.medium import Reception

from ..errors import PeerError
from .messages import KINDS, Header


def _rows(reception: Reception[Header], start: int, stop: int | None = None) -> Reception[Header]:
    header = reception.header._replace(block=reception.header.block + start)
    rows = slice(start, stop)
    return Reception(header, reception.samples[rows], reception.variances[rows], reception.flips[rows])


class Awaited(NamedTuple):
    """A repair that has been asked for."""

    block: int
    offset: int
    symbols: int


class Inbox:
    def __init__(self) -> None:
        self.epoch = 0
        self.blocks: deque[Reception[Header]] = deque()
        self.repairs: list[Reception[Header]] = []
        self.awaited: deque[Awaited] = deque()
        self.invited = 0  # no block from this one on may come
        self._expected = 0

    def accept(self, reception: Reception[Header]) -> None:
        header, (count, symbols) = reception.header, reception.samples.shape
        if header.epoch < self.epoch:
            return
        asked = header.epoch == self.epoch and header.kind in KINDS
        if asked and count == 1 and self.awaited and self.awaited[0] == (header.block, header.offset, symbols):
            self.awaited.popleft()
            self.repairs.append(reception)
            return
        if self.awaited and header.offset == 0:  # sent before the request for repair was read: drafts are void
            count = min(count, self.invited - header.block)
            if count <= 0:
                return
            reception = _rows(reception, 0, count)
        if not (asked and header.offset == 0 and self._expected == header.block <= self.invited - count):
            raise PeerError(f"the transmitter sent block {header.block} of epoch {header.epoch}, which was not due")
        self._expected += count
        self.blocks.append(reception)

    def consume(self, count: int) -> None:
        """The decoder has taken this many blocks of the first reception."""
        first = self.blocks.popleft()
        if count < len(first.samples):
            self.blocks.appendleft(_rows(first, count))

    def await_repairs(self, pieces: list[Awaited], granted: int) -> None:
        self.awaited.extend(pieces)
        self.invited, self._expected = granted, min(self._expected, granted)
        self.blocks = deque(_rows(r, 0, granted - r.header.block) for r in self.blocks if r.header.block < granted)

    def restart(self, block: int) -> None:
        self.epoch += 1
        self.blocks.clear()
        self.invited = self._expected = block
