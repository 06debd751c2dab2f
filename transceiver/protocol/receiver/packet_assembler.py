"""This module joins delivered blocks back into packets.

Every packet that began in them comes out once, in order, whole or not.
"""

from typing import NamedTuple

from ...decoder.sliding import Decision
from ..checked_blocks import content_of
from ..messages import PADDING, PacketNote
from ..packet_fates import DELIVERED, EXPIRED, LOST
from ..packet_layout import Unpacker
from ..rows import DeliveredBlocks
from .progress import Progress


class Arrived(NamedTuple):
    fate: str  # DELIVERED if it is whole, and the output has yet to have its say
    packet: bytes
    size: int | None
    offered_at: float  # on the clock of the headers


class _Begun(NamedTuple):
    size: int | None  # a transmitter before 0.4.0 does not say
    offered_at: float


class PacketAssembler:
    """This joins delivered blocks into packets.

    It owns the packet that is unfinished, and what the headers said of the packets in each undelivered block.
    """

    def __init__(self, block_size: int) -> None:
        self.latest_note = PacketNote()
        self._block_size = block_size
        self._unpacker = Unpacker()
        self._begun_in: dict[int, list[_Begun]] = {}
        self._unfinished: _Begun | None = None

    def add(self, progress: Progress) -> list[Arrived]:
        for soft in progress.received:
            note = soft.header.packets
            if note is not None:
                sizes = note.sizes if len(note.sizes) == len(note.waits_s) else [None] * len(note.waits_s)
                self._begun_in[soft.header.block] = [
                    _Begun(size, soft.header.sent_at - wait) for size, wait in zip(sizes, note.waits_s, strict=True)
                ]
                self.latest_note = max(self.latest_note, note._replace(waits_s=(), sizes=()))  # the counts only rise
        return [
            arrived
            for contents in progress.delivered
            for decision in contents.decisions
            for arrived in self._unpack(decision, contents)
        ]

    def _unpack(self, decision: Decision, contents: DeliveredBlocks) -> list[Arrived]:
        """Return the packets that end in this block."""
        begun = self._begun_in.pop(decision.block, [])
        # By their place among those that begin here. None is for the one that began earlier.
        pending: dict[int | None, _Begun] = {} if self._unfinished is None else {None: self._unfinished}
        pending |= enumerate(begun)
        whole: dict[int | None, bytes] = {}
        if contents.flagged or contents.kind == PADDING:
            self._unpacker.lose_block()
        else:
            whole = dict(self._unpacker.add(content_of(decision.data, decision.role, self._block_size)))
        self._unfinished = pending.popitem()[1] if self._unpacker.is_mid_packet and pending else None

        failure = EXPIRED if contents.missed_deadline else LOST
        return [
            Arrived(DELIVERED, whole[place], len(whole[place]), each.offered_at)
            if place in whole
            else Arrived(failure, b"", each.size, each.offered_at)
            for place, each in pending.items()
        ]
