"""This module remembers what the channel really did to each transmission, whatever the receiver believes."""

from collections import defaultdict, deque
from functools import lru_cache
from typing import NamedTuple

from channel.medium import Reception
from channel.modulation import Modulation
from channel.snr import esn0_db_at_variance, gaussian_capacity

from ..protocol.messages import Header
from ..protocol.receiver.demapper import SoftBits


class ChannelConditions(NamedTuple):
    """These are the conditions that one transmission met. Each is a mean over its symbols."""

    capacity: float
    gaussian_capacity: float
    esn0_db: float
    esn0: float


class ChannelRecord(NamedTuple):
    """This is what the channel did to each of some transmissions."""

    conditions: list[ChannelConditions]
    flips: list[int]  # the bits that would be wrong with no decoder


class _Label(NamedTuple):
    """A label identifies a reception."""

    epoch: int
    block: int
    offset: int


@lru_cache(maxsize=256)
def _steady_conditions(modulation: Modulation, variance: float) -> ChannelConditions:
    esn0_db = esn0_db_at_variance(variance)
    return ChannelConditions(modulation.capacity(variance), gaussian_capacity(esn0_db), esn0_db, 0.5 / variance)


def conditions_of(reception: Reception[Header]) -> list[ChannelConditions]:
    modulation = reception.modulation
    if not reception.changes:
        return [_steady_conditions(modulation, variance) for variance in reception.variances]
    means = [ChannelConditions(0.0, 0.0, 0.0, 0.0)] * len(reception.variances)
    for row, share, variance in reception.shares():
        pairs = zip(means[row], _steady_conditions(modulation, variance), strict=True)
        means[row] = ChannelConditions._make([so_far + share * value for so_far, value in pairs])
    return means


class ChannelLog:
    """The log keeps what the channel did to each reception, until its blocks have been delivered.

    One thread may `add` while another looks up and forgets.
    """

    def __init__(self) -> None:
        self._records: dict[_Label, ChannelRecord] = {}
        self._in_order: deque[_Label] = deque()
        # The same conditions by epoch and then by block, until they have been counted.
        self._firsts: defaultdict[int, dict[int, ChannelConditions]] = defaultdict(dict)
        self._repairs: defaultdict[int, dict[int, deque[ChannelConditions]]] = defaultdict(dict)

    def add(self, reception: Reception[Header]) -> None:
        """Record a reception, in place of any withdrawn draft of the same blocks."""
        header = reception.header
        label = _Label(header.epoch, header.block, header.offset)
        conditions = conditions_of(reception)
        self._records[label] = ChannelRecord(conditions, reception.flips)
        self._in_order.append(label)
        if header.offset:
            self._repairs[header.epoch].setdefault(header.block, deque()).extend(conditions)
        else:
            self._firsts[header.epoch].update(enumerate(conditions, header.block))

    def take_firsts(self, epoch: int, blocks: range) -> list[ChannelConditions | None]:
        firsts = self._firsts[epoch]
        return [firsts.pop(block, None) for block in blocks]

    def take_repair(self, epoch: int, block: int) -> ChannelConditions | None:
        """Remove and return the conditions of a block's earliest repair that has not been counted."""
        repairs = self._repairs[epoch]
        if block not in repairs:
            return None
        conditions = repairs[block].popleft()
        if not repairs[block]:
            del repairs[block]
        return conditions

    def forget_epoch(self, epoch: int) -> None:
        """Forget an epoch, with the drafts that its end withdrew."""
        self._firsts.pop(epoch, None)
        self._repairs.pop(epoch, None)

    def look_up(self, soft: SoftBits) -> ChannelRecord:
        header = soft.header
        carried = self._records[_Label(header.epoch, header.block - soft.first_row, header.offset)]
        if soft.transmissions == len(carried.flips):
            return carried
        rows = slice(soft.first_row, soft.first_row + soft.transmissions)
        return ChannelRecord(carried.conditions[rows], carried.flips[rows])

    def forget(self, delivered: int) -> None:
        while self._in_order:
            label = self._in_order[0]
            carried = self._records.get(label)
            if carried is not None and label.block + len(carried.flips) > delivered:
                return
            self._records.pop(label, None)
            self._in_order.popleft()
