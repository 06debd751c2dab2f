"""The transmitter's blocks come from a supply, which is a seeded test stream or a stream of bytes."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from ..code.braided_code import body_bytes
from ..code.crc import write_crcs
from .checked_blocks import MIN_CHECKED_BLOCK_SIZE, Digest, Role, block_bytes, pack_with_crc
from .limits import batch_blocks
from .messages import DATA, FINAL, PADDING, PacketNote


@dataclass(slots=True)
class Block:
    kind: str
    data: bytes
    offered_at: float | None = None  # its first bit, by a source that does not wait for the link
    packets: PacketNote | None = None


class BlockSupply(Protocol):
    def take(self, block: int) -> Block | None:
        """Return the block with this number, or None if it is not ready. Numbers only rise."""


def padding_block(block_size: int) -> Block:
    return Block(PADDING, bytes(block_bytes(block_size)))


class SeededStream:
    """This supplies random blocks without end, or `length` of them and then known ones.

    Blocks large enough end in a CRC whatever the recovery mode, so that the mode can change in
    mid-stream. To a mode that does not check it, it is 32 more random bits.
    """

    def __init__(self, block_size: int, seed: int, length: int | None = None) -> None:
        self._block_size = block_size
        self._seed = seed
        self._length = length
        self._batch = batch_blocks(block_size)
        self._drawn: tuple[Block, ...] = ()
        self._first_drawn = 0

    def take(self, block: int) -> Block:
        if self._length is not None and block >= self._length:
            return padding_block(self._block_size)
        if not 0 <= block - self._first_drawn < len(self._drawn):
            self._first_drawn = block - block % self._batch
            self._drawn = _draw(self._block_size, self._seed, self._first_drawn, self._batch)
        return self._drawn[block - self._first_drawn]

    def data(self, first: int, count: int) -> list[bytes]:
        """Return the data of `count` random blocks from `first` on."""
        blocks: list[bytes] = []
        while len(blocks) < count:
            block = first + len(blocks)
            self.take(block)
            drawn = self._drawn[block - self._first_drawn :]
            blocks += [each.data for each in drawn[: count - len(blocks)]]
        return blocks


@lru_cache(maxsize=8)  # in one process, the meter soon asks for what the transmitter drew
def _draw(block_size: int, seed: int, first: int, count: int) -> tuple[Block, ...]:
    size = block_bytes(block_size)
    words = (size + 7) // 8
    source = np.random.PCG64(seed).advance(first * words)
    random_words = source.random_raw(count * words).astype("<u8", copy=False)
    rows = random_words.view(np.uint8).reshape(count, -1)[:, :size].copy()
    rows[:, -1] &= 0xFF & (0xFF << (-block_size % 8))  # what lies beyond T
    if block_size >= MIN_CHECKED_BLOCK_SIZE:
        write_crcs(rows, body_bytes(block_size), first, Role.FULL.value)
    return tuple([Block(DATA, data) for data in rows.view(f"V{size}").ravel().tolist()])


class ByteStream:
    """This cuts bytes into blocks with a CRC as they come, and ends with the trailer and padding."""

    def __init__(self, block_size: int) -> None:
        self._block_size = block_size
        self._body = body_bytes(block_size)
        self._waiting = bytearray()
        self.digest = Digest()
        self._trailer: bytearray | None = None
        self._flushing = False

    @property
    def waiting_bytes(self) -> int:
        return len(self._waiting)

    @property
    def room(self) -> int:
        """Count how many more bytes the next block would take."""
        return 0 if self.finished else max(self._body - len(self._waiting), 0)

    @property
    def finished(self) -> bool:
        return self._trailer is not None

    @property
    def exhausted(self) -> bool:
        """Return whether even the trailer has been taken."""
        return self.finished and not self._trailer

    def feed(self, payload: bytes) -> None:
        """Add bytes to the stream. An empty `payload` marks its end."""
        self._waiting += payload
        self.digest.update(payload)
        if not payload:
            self._trailer = bytearray(self.digest.trailer())

    def flush(self) -> None:
        """Let what is waiting go out although it does not fill a block."""
        self._flushing = bool(self._waiting)

    def take(self, block: int) -> Block | None:
        if len(self._waiting) >= self._body:
            return Block(DATA, self._cut(self._waiting, block, Role.FULL))
        if self._waiting and (self._flushing or self.finished):
            return Block(DATA, self._cut(self._waiting, block, Role.SHORT))
        if self._trailer:
            data = self._cut(self._trailer, block, Role.TRAILER)
            return Block(DATA if self._trailer else FINAL, data)
        return padding_block(self._block_size) if self.finished else None

    def _cut(self, buffer: bytearray, block: int, role: Role) -> bytes:
        content = bytes(buffer[: self._body])
        del buffer[: self._body]
        self._flushing = False
        return pack_with_crc(content, block, role, self._block_size)
