"""This module picks the one set of symbols over which R̃, the capacities and `heard_esn0_db` are all taken.

Every symbol belongs to a block. A run counts every transmission of the blocks that it delivered, and every one that a
restart abandoned. If it ends stuck, it also counts all that has arrived. A block that merely waits behind the last
one delivered is neither charged nor credited.
"""

import math
from bisect import bisect_right
from collections import deque
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from ..protocol.rows import FIRST, REPAIR_REQUEST, Deliveries, Request, Transmissions
from .channel_log import ChannelConditions, ChannelLog
from .tally import Tally


class _Repair(NamedTuple):
    symbols: int
    arrives: int


@dataclass
class _Epoch:
    """This holds one epoch's transmissions that have yet to be counted."""

    number: int
    first_block: int
    # Of the first transmission of each block from that one on:
    symbols: list[int] = field(default_factory=list)
    arrivals: list[int] = field(default_factory=list)
    repairs: dict[int, list[_Repair]] = field(default_factory=dict)  # by block


class CountedSymbols:
    """This charges symbols to the tally. It owns the transmissions that have yet to be counted.

    Each is counted once its fate is settled and it has arrived, so that its symbols and its SNR fall in one interval.
    """

    def __init__(self, tally: Tally, channel: ChannelLog) -> None:
        self._tally = tally
        self._channel = channel
        self._epochs = deque([_Epoch(0, 0)])  # the last is the present one
        self._is_stuck = False  # the receiver's last act was a request, and not a delivery

    def transmitted(self, row: Transmissions) -> None:
        epoch = self._epochs[-1]
        first_arrival = row.start + row.symbols + row.flight
        if row.event == FIRST:
            epoch.symbols += [row.symbols] * row.blocks
            epoch.arrivals += range(first_arrival, row.end + row.flight + 1, row.symbols)
        else:
            epoch.repairs.setdefault(row.block, []).append(_Repair(row.symbols, first_arrival))

    def requested(self, row: Request) -> None:
        self._is_stuck = True
        self._count_epochs_before(self._epochs[-1].number)
        if row.event != REPAIR_REQUEST:
            self._epochs.append(_Epoch(row.epoch, row.block))

    def delivered(self, row: Deliveries) -> None:
        self._is_stuck = False
        self._count_epochs_before(row.epoch)
        self._count_blocks(self._epochs[0], len(row.ends))

    def close(self, now: float, *, charge_all: bool = False) -> None:
        present = self._epochs[-1]
        self._count_epochs_before(present.number, now)
        if not charge_all:
            if not self._is_stuck:
                return
            del present.symbols[bisect_right(present.arrivals, now) :]
            for repairs in present.repairs.values():
                repairs[:] = [repair for repair in repairs if repair.arrives <= now]
        self._count_blocks(present, len(present.symbols), now)

    def _count_epochs_before(self, number: int, now: float = math.inf) -> None:
        """Count what is left of the earlier epochs.

        Nothing overtakes, so a decision in one epoch shows that all of the earlier ones has arrived.
        """
        while self._epochs[0].number < number:
            abandoned = self._epochs.popleft()
            self._count_blocks(abandoned, len(abandoned.symbols), now)
            self._channel.forget_epoch(abandoned.number)

    def _count_blocks(self, epoch: _Epoch, count: int, now: float = math.inf) -> None:
        """Count the epoch's next blocks.

        What is still in flight `now` is charged, but nobody knows what it will meet.
        """
        blocks = range(epoch.first_block, epoch.first_block + count)
        symbols = epoch.symbols[:count]
        arrived = bisect_right(epoch.arrivals, now, hi=len(symbols))
        conditions = self._channel.take_firsts(epoch.number, blocks[:arrived])
        self._tally.symbols_charged += sum(symbols)
        for (length, met), same in groupby(zip(symbols, conditions, strict=False)):
            self._count_conditions(met, length * len(list(same)))

        for block in sorted(epoch.repairs.keys() & blocks) if epoch.repairs else ():
            for repair in epoch.repairs.pop(block):
                self._tally.symbols_charged += repair.symbols
                if repair.arrives <= now:
                    self._count_conditions(self._channel.take_repair(epoch.number, block), repair.symbols)

        del epoch.symbols[:count]
        del epoch.arrivals[:count]
        epoch.first_block += count

    def _count_conditions(self, met: ChannelConditions | None, symbols: int) -> None:
        if met is None:  # a recording ends before what was in flight
            return
        tally = self._tally
        tally.symbols_heard += symbols
        tally.information += symbols * met.capacity
        tally.gaussian_information += symbols * met.gaussian_capacity
        tally.esn0_db_sum += symbols * met.esn0_db
        tally.esn0_sum += symbols * met.esn0
