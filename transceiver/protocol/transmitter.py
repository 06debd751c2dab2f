"""The transmitter: it obeys feedback, and keeps every undelivered block in its replay buffer."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from channel.medium import Signal
from channel.modulation import MODULATIONS

from ..base.arrays import Bits
from ..base.errors import PeerError
from ..code.config import Code
from ..code.encoder import Encoder
from ..code.order import symbol_positions
from ..decoder.config import MAX_WINDOW
from .config import batch_blocks, most_outstanding, most_symbols
from .framing import unpack_blocks
from .messages import PADDING, Feedback, Grant, Header, Piece, Repair, Restart
from .payloads import Block, Payload, padding_block


@dataclass(slots=True)
class _Entry:
    block: Block
    coded: Bits | None = None  # (3T,), in this epoch
    bits_sent: int = 0


def _obey_only_if(condition: bool, message: Feedback) -> None:
    if not condition:
        raise PeerError(f"the receiver sent an impossible {type(message).__name__.lower()} request")


class Transmitter:
    """Call `handle` with one message, then `next_signal` for as long as it `owes` anything. Drafts are optional."""

    def __init__(self, code: Code, payload: Payload, *, large_batches: bool = False) -> None:
        self._code, self._block_size, self._payload = code, code.block_size, payload
        self._encoder = Encoder(code)
        self._batch = batch_blocks(code.block_size, large=large_batches)
        self._most_outstanding = most_outstanding(code.block_size)
        self.replay: dict[int, _Entry] = {}
        self._grant = Grant(done=0, upto=0, ahead=0, symbols=3 * code.block_size)
        self._repairs: deque[tuple[Piece, str]] = deque()
        self._epoch = 0
        self._next = 0  # the next block to send
        self._position = 0  # the symbols sent, by which the channel finds their noise
        self._repair_start: int | None = None

    @property
    def owes(self) -> bool:
        """A granted block or a repair. If `next_signal` gave None, the payload has no block ready."""
        return self._next < self._grant.upto or bool(self._repairs)

    @property
    def data_in_flight(self) -> bool:
        return any(entry.block.kind != PADDING for entry in self.replay.values())

    def pad(self) -> None:
        """Answer the grant with a padding block, to push earlier data through the receiver's window."""
        self.replay[self._next] = _Entry(padding_block(self._block_size))

    def handle(self, message: Feedback) -> None:
        old = self._grant
        match message:
            case Grant(done, upto, ahead, symbols, modulation, until):
                _obey_only_if(until is None or until >= (upto - self._next) * symbols, message)
                _obey_only_if(old.done <= done <= min(upto, self._next) and old.upto <= upto <= ahead, message)
                _obey_only_if(ahead - done <= self._most_outstanding and self._may_send(symbols, modulation), message)
                self._adopt(message)
            case Repair(pieces, modulation, start):
                _obey_only_if(0 < len(pieces) <= MAX_WINDOW and (start or 0) >= 0, message)
                _obey_only_if(
                    all(old.done <= b < old.upto and self._may_send(n, modulation) for b, n in pieces), message
                )
                self._withdraw_drafts()
                self._repairs.extend((piece, modulation) for piece in pieces)
                self._repair_start = start
            case Restart(epoch, block):
                _obey_only_if(epoch == self._epoch + 1 and old.done <= block <= old.upto, message)
                self._withdraw_drafts()
                self._encoder.restart()
                self._epoch, self._next = epoch, block
                self._adopt(old._replace(done=block, upto=block, ahead=block))
                for entry in self.replay.values():
                    entry.coded = None

    def next_signal(self, now: float) -> Signal[Header] | None:
        if self._repairs:
            (block, symbols), modulation = self._repairs.popleft()
            entry, start = self.replay[block], self._repair_start
            self._repair_start = None if start is None else start + symbols
            return self._emit(block, [entry], entry.bits_sent, symbols, modulation, start, now)
        entries, grant, first = self._ready_entries(), self._grant, self._next
        if not entries:
            return None
        self._next += len(entries)
        start = None if grant.until is None else grant.until - (grant.upto - first) * grant.symbols
        return self._emit(first, entries, 0, grant.symbols, grant.modulation, start, now)

    def _may_send(self, symbols: int, modulation: str) -> bool:
        return modulation in MODULATIONS and 0 < symbols <= most_symbols(self._block_size, MODULATIONS[modulation].bits)

    def _adopt(self, grant: Grant) -> None:
        for delivered in range(self._grant.done, grant.done):
            del self.replay[delivered]
        self._grant = grant

    def _withdraw_drafts(self) -> None:
        upto = self._grant.upto
        drafted_bits = sum(self.replay[block].bits_sent for block in range(upto, self._next))
        self._position -= drafted_bits // MODULATIONS[self._grant.modulation].bits
        self._next, self._grant = upto, self._grant._replace(ahead=upto)

    def _ready_entries(self) -> list[_Entry]:
        """The next blocks that can go under one header."""
        entries: list[_Entry] = []
        replay, take, label = self.replay, self._payload.take, None
        for number in range(self._next, min(self._grant.ahead, self._next + self._batch)):
            if (entry := replay.get(number)) is None:
                if (block := take(number)) is None:
                    break
                entry = replay[number] = _Entry(block)
            if (entry.block.kind, entry.block.offered_at) != (
                label := label or (entry.block.kind, entry.block.offered_at)
            ):
                break
            entries.append(entry)
        return entries

    def _encode(self, entries: list[_Entry]) -> Bits:
        """Shape (blocks, 3T). A block is encoded once in an epoch."""
        if len(entries) == 1 and entries[0].coded is not None:
            return entries[0].coded[None]
        if fresh := [entry for entry in entries if entry.coded is None]:
            coded = self._encoder.encode(unpack_blocks([entry.block.data for entry in fresh], self._block_size))
            coded = coded.reshape(len(fresh), -1)
            for entry, row in zip(fresh, coded, strict=True):
                entry.coded = row
            if len(fresh) == len(entries):
                return coded
        return np.array([entry.coded for entry in entries])

    def _emit(
        self, first: int, entries: list[_Entry], offset: int, symbols: int, name: str, start: int | None, now: float
    ) -> Signal[Header]:
        """An older receiver gives no `start`, and the position stands in for it."""
        bits, modulation, position = self._encode(entries), MODULATIONS[name], self._position
        count, block = symbols * modulation.bits, entries[0].block
        if (offset, count) != (0, bits.shape[1]):
            bits = bits.take(symbol_positions(self._code, offset, count), axis=1)
        for entry in entries:
            entry.bits_sent = offset + count
        self._position += symbols * len(entries)
        sent_at = now if block.offered_at is None else block.offered_at
        header = Header(self._epoch, first, offset, block.kind, sent_at, None, None if offset else block.packets)
        return Signal(header, bits, position, position if start is None else start, modulation, self._block_size)
