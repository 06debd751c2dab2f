"""Packets that wait at the transmitter, and the blocks that they leave in."""

import math
from collections import deque

from ..code.braided_code import body_bytes
from .messages import DATA, PADDING, PacketNote
from .packet_layout import MAX_PACKET_BYTES, Packer
from .sealing import Role, seal
from .supplies import Block, padding_block

_SMOOTHING = 0.1  # of the time between blocks: more follows a change of rate sooner, and jitter too
_DECODING_S = 0.005  # allowed for the receiver's own work


class PacketQueue:
    """It drops at its tail. Times are the caller's, in seconds.

    With a deadline, a packet that could no longer arrive in time is not sent, or under overload all would be late.
    """

    def __init__(self, block_size: int, most: int, window: int = 0, deadline_s: float = math.inf) -> None:
        """`deadline_s` is less the forward flight."""
        self._block_size = block_size
        self._most = most
        self._window = window
        self._deadline_s = deadline_s
        self._packer = Packer(body_bytes(block_size))
        self._padding = padding_block(block_size).data
        self._waiting: deque[tuple[bytes, float]] = deque()  # each with when it was offered
        self._offered = self._dropped = self._expired = self._begun = 0
        self._block_s = 0.0  # the usual time from one block to the next
        self._last_taken: float | None = None

    def offer(self, packet: bytes, now: float) -> None:
        if len(self._waiting) >= self._most or len(packet) > MAX_PACKET_BYTES:
            self.count_dropped(1)
        else:
            self._offered += 1
            self._waiting.append((packet, now))

    def count_dropped(self, count: int) -> None:
        self._offered += count
        self._dropped += count

    def note(self, waits_s: tuple[float, ...] = ()) -> PacketNote:
        return PacketNote(self._offered, self._dropped, self._expired, self._begun, waits_s)

    def take(self, block: int, now: float) -> Block:
        if self._last_taken is not None:
            step = now - self._last_taken
            self._block_s += (step - self._block_s) * (_SMOOTHING if self._block_s else 1)
        self._last_taken = now
        waits_s: list[float] = []

        def next_packet() -> bytes | None:
            while self._waiting:
                packet, offered_at = self._waiting.popleft()
                if now - offered_at <= self._longest_wait_s(packet):
                    self._begun += 1
                    waits_s.append(now - offered_at)
                    return packet
                self._expired += 1
            return None

        body = self._packer.fill(next_packet)
        if body is None:
            return Block(PADDING, self._padding, now, self.note())
        return Block(DATA, seal(body, block, Role.FULL, self._block_size), now, self.note(tuple(waits_s)))

    def _longest_wait_s(self, packet: bytes) -> float:
        blocks = self._window + 1 + len(packet) // body_bytes(self._block_size)
        return max(self._deadline_s - blocks * self._block_s - _DECODING_S, self._block_s + _DECODING_S)
