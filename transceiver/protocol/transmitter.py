"""The transmitter obeys feedback, and keeps every undelivered block in its replay buffer."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from channel.medium import Signal
from channel.modulation import MODULATIONS

from ..base.arrays import Bits
from ..base.errors import PeerError
from ..code.braided_code import Code
from ..code.encoder import Encoder
from ..code.pairs import take_excerpt
from ..decoder.decoder_config import MAX_WINDOW
from .checked_blocks import unpack_blocks
from .limits import blocks_under_one_header, most_outstanding, most_symbols, most_symbols_with_pairs
from .messages import PADDING, Feedback, Grant, Header, Piece, RepairRequest, RestartRequest
from .supplies import Block, BlockSupply, padding_block


@dataclass(slots=True)
class _Entry:
    """An entry is a block in the replay buffer."""

    block: Block
    coded: Bits | None = None  # (3T,), in this epoch
    bits_sent: int = 0
    pairs_sent: int = 0  # of those


class _OwedRepair(NamedTuple):
    piece: Piece
    modulation: str


def _obey_only_if(condition: bool, request: str) -> None:
    if not condition:
        raise PeerError(f"the receiver sent an impossible {request} request")


class Transmitter:
    """The transmitter is a state machine with no I/O.

    Call `handle` with one message, and then `next_signal` for as long as it `has_pending_requests`. Further calls give
    drafts, which are optional.
    """

    def __init__(self, code: Code, supply: BlockSupply, batch: int) -> None:
        """Begin with nothing granted. `batch` is the most blocks that go under one header."""
        self._code = code
        self._block_size = code.block_size
        self._supply = supply
        self._batch = batch
        self._encoder = Encoder(code)
        self._most_outstanding = most_outstanding(code.block_size)
        self.replay: dict[int, _Entry] = {}  # the blocks that the receiver may ask for again
        self._grant = Grant(done=0, upto=0, ahead=0, symbols=3 * code.block_size)
        self._epoch = 0
        self._next = 0  # the next block to send
        self._position = 0  # the symbols sent, by which the channel finds their noise
        self._repairs: deque[_OwedRepair] = deque()
        self._repair_start: int | None = None  # of the next of those, on the timeline

    @property
    def has_pending_requests(self) -> bool:
        """Return whether a granted block or a repair is unsent.

        If `next_signal` gave None, the payload has no block ready.
        """
        return self._next < self._grant.upto or bool(self._repairs)

    @property
    def data_in_flight(self) -> bool:
        return any(entry.block.kind != PADDING for entry in self.replay.values())

    def pad(self) -> None:
        """Answer the grant with a padding block, to push earlier data through the receiver's window."""
        self.replay[self._next] = _Entry(padding_block(self._block_size))

    def handle(self, message: Feedback) -> None:
        match message:
            case Grant():
                self._handle_grant(message)
            case RepairRequest():
                self._handle_repair(message)
            case RestartRequest():
                self._handle_restart(message)

    def _handle_grant(self, grant: Grant) -> None:
        old = self._grant
        _obey_only_if(grant.until is None or grant.until >= (grant.upto - self._next) * grant.symbols, "grant")
        _obey_only_if(old.done <= grant.done <= min(grant.upto, self._next), "grant")
        _obey_only_if(old.upto <= grant.upto <= grant.ahead <= grant.done + self._most_outstanding, "grant")
        most = most_symbols_with_pairs if grant.pairs else most_symbols
        _obey_only_if(self._may_send(grant.symbols, grant.pairs, grant.modulation, most), "grant")
        self._adopt(grant)

    def _handle_repair(self, request: RepairRequest) -> None:
        _obey_only_if(0 < len(request.pieces) <= MAX_WINDOW and (request.start or 0) >= 0, "repair")
        for block, symbols, pairs in request.pieces:
            _obey_only_if(self._grant.done <= block < self._grant.upto, "repair")
            _obey_only_if(self._may_send(symbols, pairs, request.modulation, most_symbols), "repair")
        self._withdraw_drafts()
        self._repairs.extend(_OwedRepair(piece, request.modulation) for piece in request.pieces)
        self._repair_start = request.start

    def _handle_restart(self, request: RestartRequest) -> None:
        block = request.block
        _obey_only_if(request.epoch == self._epoch + 1 and self._grant.done <= block <= self._grant.upto, "restart")
        self._withdraw_drafts()
        self._encoder.restart()
        self._epoch = request.epoch
        self._next = block
        self._adopt(self._grant._replace(done=block, upto=block, ahead=block))
        for entry in self.replay.values():
            entry.coded = None

    def next_signal(self, now: float) -> Signal[Header] | None:
        """Return the next signal that has been asked for, or None. `now` is on the wall clock."""
        return self._next_repair(now) if self._repairs else self._next_blocks(now)

    def _next_repair(self, now: float) -> Signal[Header]:
        (block, symbols, pairs), modulation = self._repairs.popleft()
        entry = self.replay[block]
        start = self._repair_start
        self._repair_start = None if start is None else start + symbols
        header = self._header(block, now, entry.bits_sent, pairs, entry.pairs_sent)
        return self._emit(header, [entry], symbols, modulation, start)

    def _next_blocks(self, now: float) -> Signal[Header] | None:
        entries = self._ready_entries()
        if not entries:
            return None
        grant = self._grant
        first = self._next
        self._next += len(entries)
        start = None if grant.until is None else grant.until - (grant.upto - first) * grant.symbols
        return self._emit(self._header(first, now, 0, grant.pairs, 0), entries, grant.symbols, grant.modulation, start)

    def _may_send(self, symbols: int, pairs: int, modulation: str, most: Callable[[int, int], int]) -> bool:
        if modulation not in MODULATIONS:
            return False
        bits_a_symbol = MODULATIONS[modulation].bits
        return 0 < symbols <= most(self._block_size, bits_a_symbol) and 0 <= pairs <= symbols * bits_a_symbol

    def _adopt(self, grant: Grant) -> None:
        for delivered in range(self._grant.done, grant.done):
            del self.replay[delivered]
        self._grant = grant

    def _withdraw_drafts(self) -> None:
        upto = self._grant.upto
        drafted_bits = sum(self.replay[block].bits_sent for block in range(upto, self._next))
        self._position -= drafted_bits // MODULATIONS[self._grant.modulation].bits
        self._next = upto
        self._grant = self._grant._replace(ahead=upto)

    def _ready_entries(self) -> list[_Entry]:
        """Return the next blocks that can go under one header: they are of one kind, and were offered at one time."""
        entries: list[_Entry] = []
        grant = self._grant
        batch = self._batch
        if grant.pairs:
            batch = blocks_under_one_header(batch, self._block_size, grant.symbols, MODULATIONS[grant.modulation].bits)
        for number in range(self._next, min(grant.ahead, self._next + batch)):
            entry = self.replay.get(number)
            if entry is None:
                block = self._supply.take(number)
                if block is None:
                    break
                entry = self.replay[number] = _Entry(block)
            if entries:
                first = entries[0].block
                if entry.block.kind != first.kind or entry.block.offered_at != first.offered_at:
                    break
            entries.append(entry)
        return entries

    def _encode(self, entries: list[_Entry]) -> Bits:
        """Return the blocks' coded bits, in shape (blocks, 3T). A block is encoded once in an epoch."""
        if len(entries) == 1 and entries[0].coded is not None:
            return entries[0].coded[None]
        fresh = [entry for entry in entries if entry.coded is None]
        if fresh:
            coded = self._encoder.encode(unpack_blocks([entry.block.data for entry in fresh], self._block_size))
            coded = coded.reshape(len(fresh), -1)
            for entry, row in zip(fresh, coded, strict=True):
                entry.coded = row
            if len(fresh) == len(entries):
                return coded
        return np.array([entry.coded for entry in entries])

    def _header(self, number: int, now: float, offset: int, pairs: int, pairs_offset: int) -> Header:
        block = self.replay[number].block
        sent_at = now if block.offered_at is None else block.offered_at
        packets = None if offset else block.packets
        return Header(self._epoch, number, offset, block.kind, sent_at, None, packets, pairs, pairs_offset)

    def _emit(
        self, header: Header, entries: list[_Entry], symbols: int, modulation_name: str, start: int | None
    ) -> Signal[Header]:
        """Wrap coded bits as a signal. An older receiver gives no `start`, and the position stands in for it."""
        modulation = MODULATIONS[modulation_name]
        count = symbols * modulation.bits
        bits = take_excerpt(self._code, self._encode(entries), header.excerpt(count))
        bits_sent = header.offset + count
        pairs_sent = header.pairs_offset + header.pairs
        for entry in entries:
            entry.bits_sent = bits_sent
            entry.pairs_sent = pairs_sent
        position = self._position
        self._position += symbols * len(entries)
        return Signal(header, bits, position, position if start is None else start, modulation, self._block_size)
