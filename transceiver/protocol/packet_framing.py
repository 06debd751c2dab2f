"""How packets lie in blocks.

Packets run across the ends of blocks, each behind a word that gives its length. A block opens with a word that points
at the first such word in it, as frames of CCSDS and DVB-GSE do. So a lost block costs only the packets that touch it.
"""

from collections.abc import Callable
from typing import NamedTuple

WORD = 2  # bytes
MAX_PACKET_BYTES = 0xFFFE
MIN_PACKET_BLOCK_SIZE = 72  # two words, a byte and the CRC
_NO_START = 0xFFFF  # as the pointer: one packet fills the whole block
_IDLE = 0  # in place of a length plus one: the rest of the block is empty


class Packer:
    def __init__(self, body_bytes: int) -> None:
        self._room, self._rest = body_bytes - WORD, b""

    def fill(self, next_packet: Callable[[], bytes | None]) -> bytes | None:
        """A block's body, less the zeros at its end. None if there is nothing to send."""
        body, self._rest = self._rest[: self._room], self._rest[self._room :]
        pointer = _NO_START if self._rest else len(body)
        while self._room - len(body) >= WORD and (packet := next_packet()) is not None:
            fits = self._room - len(body) - WORD
            body, self._rest = body + (len(packet) + 1).to_bytes(WORD) + packet[:fits], packet[fits:]
        return pointer.to_bytes(WORD) + body if body else None


class Pieces(NamedTuple):
    """What one block holds."""

    carried_over: bytes  # of a packet that began earlier
    ends_it: bool
    begun: list[tuple[int, bytes]]  # the length of each packet that begins here, and its bytes here

    @property
    def payload_bytes(self) -> int:
        return len(self.carried_over) + sum(len(part) for _, part in self.begun)


def pieces_of(body: bytes) -> Pieces:
    """Of any bytes at all."""
    pointer, body, begun = int.from_bytes(body[:WORD]), body[WORD:], []
    at = pointer
    while at + WORD <= len(body) and (word := int.from_bytes(body[at : at + WORD])) != _IDLE:
        begun.append((word - 1, body[at + WORD : at + WORD + word - 1]))
        at += WORD + word - 1
    return Pieces(body[:pointer], pointer <= len(body), begun)


class Unpacker:
    """Give it every block in order. A packet comes out only if all its pieces came, and add up to its length."""

    def __init__(self) -> None:
        self.is_mid_packet = False
        self._length, self._so_far = 0, b""

    def lose_block(self) -> None:
        self.is_mid_packet = False

    def add(self, body: bytes) -> list[tuple[int | None, bytes]]:
        """Each whole packet, with its place among those that began in this block. None means an earlier block."""
        pieces, packets = pieces_of(body), list[tuple[int | None, bytes]]()
        if self.is_mid_packet:
            self._so_far += pieces.carried_over
            self.is_mid_packet = not pieces.ends_it and len(self._so_far) < self._length
            if pieces.ends_it and len(self._so_far) == self._length:
                packets.append((None, self._so_far))
        for place, (length, part) in enumerate(pieces.begun):
            if len(part) == length:
                packets.append((place, part))
            else:
                self.is_mid_packet, self._length, self._so_far = True, length, part
        return packets
