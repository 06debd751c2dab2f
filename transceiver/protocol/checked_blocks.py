"""This module says how bytes are packed into blocks that prove themselves.

A block is (T - 32) // 8 bytes of body, a CRC-32, and spare bits. The CRC also covers the block's
number and role, which are not sent: the role costs no bits, and a block in the wrong place fails.
"""

import hashlib
import zlib
from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from ..base.arrays import Bits
from ..base.errors import LinkError
from ..code.braided_code import body_bytes
from ..code.crc import check_crc

MIN_CHECKED_BLOCK_SIZE = 48
TRAILER_BYTES = 8 + 32  # the stream's length, then its SHA-256


class Role(IntEnum):
    FULL = 1  # the body is all payload
    SHORT = 2  # payload, a byte 0x80, zeros
    TRAILER = 3  # the next part of the trailer, then zeros


CheckedContent = tuple[Role, bytes]


def payload_bits(block_size: int, *, checked: bool) -> int:
    """Return the payload bits of a full block. A CRC that is checked is not payload."""
    return 8 * body_bytes(block_size) if checked else block_size


def block_bytes(block_size: int) -> int:
    return (block_size + 7) // 8


def unpack_blocks(blocks: Iterable[bytes], block_size: int) -> Bits:
    """Unpack blocks of bytes to bits, in shape (blocks, T)."""
    packed = np.frombuffer(b"".join(blocks), np.uint8).reshape(-1, block_bytes(block_size))
    return np.unpackbits(packed, axis=1, count=block_size)


def checksum(body: bytes, block: int, role: Role) -> bytes:
    return zlib.crc32((block << 8 | role).to_bytes(9, "big"), zlib.crc32(body)).to_bytes(4, "big")


def pack_with_crc(content: bytes, block: int, role: Role, block_size: int) -> bytes:
    body = (content + b"\x80" if role == Role.SHORT else content).ljust(body_bytes(block_size), b"\0")
    return (body + checksum(body, block, role)).ljust(block_bytes(block_size), b"\0")


def content_of(data: bytes, role: int, block_size: int) -> bytes:
    """Return the content of a block whose CRC has passed in this role."""
    body = data[: body_bytes(block_size)]
    return body.rstrip(b"\0")[:-1] if role == Role.SHORT else body


def unpack_if_crc_passes(data: bytes, block: int, block_size: int) -> CheckedContent | None:
    """Return the block's role and content, or None if its CRC fails."""
    role = check_crc(np.frombuffer(bytearray(data), np.uint8), body_bytes(block_size), block)
    return (Role(role), content_of(data, role, block_size)) if role else None


class Digest:
    """A digest keeps the length and SHA-256 of a stream so far."""

    def __init__(self) -> None:
        self.length = 0
        self._hash = hashlib.sha256()

    def update(self, payload: bytes) -> None:
        self.length += len(payload)
        self._hash.update(payload)

    @property
    def sha256(self) -> str:
        return self._hash.hexdigest()

    def trailer(self) -> bytes:
        return self.length.to_bytes(8, "big") + self._hash.digest()

    def verify(self, trailer: bytes) -> None:
        if trailer[:TRAILER_BYTES] != self.trailer():
            raise LinkError("the data received does not match the length and SHA-256 that were sent")
