"""Packets that wait at the transmitter, and the blocks that they leave in."""

import math
from collections import deque

from ..code.config import body_bytes
from .framing import Role, seal
from .messages import DATA, PADDING, PacketNote
from .packet_framing import MAX_PACKET_BYTES, Packer
from .payloads import Block, padding_block

_SMOOTHING = 0.1
_DECODING_S = 0.005


class PacketQueue:
    """It drops at its tail. Times are the caller's, in seconds.

    With a deadline, a packet that could no longer arrive in time is not sent, or under overload all would be late.
    """

    def __init__(self, block_size: int, most: int, window: int = 0, deadline_s: float = math.inf) -> None:
        """`deadline_s` is less the forward flight."""
        self._block_size, self._most, self._window, self._deadline_s = block_size, most, window, deadline_s
        self._packer, self._padding = Packer(body_bytes(block_size)), padding_block(block_size).data
        self._waiting: deque[tuple[bytes, float]] = deque()
        self._offered = self._dropped = self._expired = self._begun = 0
        self._block_s, self._last_taken = 0.0, math.nan

    def offer(self, packet: bytes, now: float) -> None:
        if len(self._waiting) >= self._most or len(packet) > MAX_PACKET_BYTES:
            self.count_dropped(1)
        else:
            self._offered += 1
            self._waiting.append((packet, now))

    def count_dropped(self, count: int) -> None:
        self._offered, self._dropped = self._offered + count, self._dropped + count

    def note(self, waits_s: tuple[float, ...] = ()) -> PacketNote:
        return PacketNote(self._offered, self._dropped, self._expired, self._begun, waits_s)

    def take(self, block: int, now: float) -> Block:
        if not math.isnan(step := now - self._last_taken):
            self._block_s += (step - self._block_s) * (_SMOOTHING if self._block_s else 1)
        self._last_taken, waits_s = now, list[float]()

        def next_packet() -> bytes | None:
            while self._waiting:
                packet, offered_at = self._waiting.popleft()
                if now - offered_at <= self._longest_wait_s(packet):
                    self._begun += 1
                    waits_s.append(now - offered_at)
                    return packet
                self._expired += 1
            return None

        if (body := self._packer.fill(next_packet)) is None:
            return Block(PADDING, self._padding, now, self.note())
        return Block(DATA, seal(body, block, Role.FULL, self._block_size), now, self.note(tuple(waits_s)))

    def _longest_wait_s(self, packet: bytes) -> float:
        blocks = self._window + 1 + len(packet) // body_bytes(self._block_size)
        return max(self._deadline_s - blocks * self._block_s - _DECODING_S, self._block_s + _DECODING_S)
