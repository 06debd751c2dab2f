"""This module says how packets lie in blocks.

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
    """The packer lays packets into blocks. It owns the rest of one that did not fit."""

    def __init__(self, body_bytes: int) -> None:
        self._room = body_bytes - WORD
        self._rest = b""

    def fill(self, next_packet: Callable[[], bytes | None]) -> bytes | None:
        """Return the next block's body, less the zeros at its end, or None if there is nothing to send."""
        body = self._rest[: self._room]
        self._rest = self._rest[self._room :]
        pointer = _NO_START if self._rest else len(body)
        while self._room - len(body) >= WORD:
            packet = next_packet()
            if packet is None:
                break
            fits = self._room - len(body) - WORD
            body += (len(packet) + 1).to_bytes(WORD) + packet[:fits]
            self._rest = packet[fits:]
        return pointer.to_bytes(WORD) + body if body else None


class Pieces(NamedTuple):
    """These are the pieces of packets that one block holds."""

    carried_over: bytes  # of a packet that began earlier
    ends_it: bool
    begun: list[tuple[int, bytes]]  # the length of each packet that begins here, and its bytes here

    @property
    def payload_bytes(self) -> int:
        return len(self.carried_over) + sum(len(part) for _, part in self.begun)


def pieces_of(body: bytes) -> Pieces:
    """Cut a block's body into its pieces. Any bytes at all can be cut."""
    pointer = int.from_bytes(body[:WORD])
    body = body[WORD:]
    begun = []
    at = pointer
    while at + WORD <= len(body):
        word = int.from_bytes(body[at : at + WORD])
        if word == _IDLE:
            break
        length = word - 1
        begun.append((length, body[at + WORD : at + WORD + length]))
        at += WORD + length
    return Pieces(body[:pointer], pointer <= len(body), begun)


class Unpacker:
    """Give it every block in order. A packet comes out only if all its pieces came, and add up to its length."""

    def __init__(self) -> None:
        self.is_mid_packet = False
        self._length = 0  # of the packet that is unfinished
        self._so_far = b""

    def lose_block(self) -> None:
        self.is_mid_packet = False

    def add(self, body: bytes) -> list[tuple[int | None, bytes]]:
        """Take in a block's body, and return each packet that it completes.

        Each comes with its place among those that began in this block, or None if it began earlier.
        """
        pieces = pieces_of(body)
        packets: list[tuple[int | None, bytes]] = []
        if self.is_mid_packet:
            self._so_far += pieces.carried_over
            self.is_mid_packet = not pieces.ends_it and len(self._so_far) < self._length
            if pieces.ends_it and len(self._so_far) == self._length:
                packets.append((None, self._so_far))
        for place, (length, part) in enumerate(pieces.begun):
            if len(part) == length:
                packets.append((place, part))
            else:
                self.is_mid_packet = True
                self._length = length
                self._so_far = part
        return packets
