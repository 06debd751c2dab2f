"""This module counts time in blocks: a first transmission is one, a repair its share of one, and idle air is none."""

from bisect import bisect_right
from operator import attrgetter
from typing import NamedTuple

from .rows import FIRST, Transmissions

_STEPS = 65536  # a repair's share is rounded to these, so that sums of shares are exact


class _Stretch(NamedTuple):
    """A stretch is air time that passes at one rate of symbols to blocks."""

    start: int
    blocks_before: float
    symbols: int
    blocks: float


_start = attrgetter("start")
_blocks_before = attrgetter("blocks_before")


class BlockScale:
    """This converts between symbols and blocks, from the rows of the transmissions so far."""

    def __init__(self) -> None:
        self._stretches = [_Stretch(0, 0.0, 0, 0.0)]
        self._length = 1  # of the latest first transmissions
        self._open_end: int | None = None  # where more of those would join the last stretch

    def add(self, row: Transmissions) -> None:
        last = self._stretches[-1]
        symbols = row.blocks * row.symbols
        if row.event != FIRST:
            share = round(symbols / self._length * _STEPS) / _STEPS
            self._stretches.append(_Stretch(row.start, last.blocks_before + last.blocks, symbols, share))
            self._open_end = None
            return
        if row.start == self._open_end and row.symbols == self._length:
            self._stretches[-1] = _Stretch(
                last.start, last.blocks_before, last.symbols + symbols, last.blocks + row.blocks
            )
        else:
            self._stretches.append(_Stretch(row.start, last.blocks_before + last.blocks, symbols, row.blocks))
        self._length = row.symbols
        self._open_end = row.start + symbols

    def _index_at(self, time: int) -> int:
        return max(bisect_right(self._stretches, time, key=_start) - 1, 0)

    def blocks_at(self, time: int) -> float:
        start, before, symbols, blocks = self._stretches[self._index_at(time)]
        elapsed = time - start
        return before + (blocks if elapsed >= symbols else elapsed * blocks / symbols)

    def blocks_at_each(self, times: list[int]) -> list[float]:
        """Convert times that are in order. Most often they all lie in one stretch."""
        start, before, symbols, blocks = self._stretches[self._index_at(times[0])]
        if times[0] < start or times[-1] > start + symbols:
            return list(map(self.blocks_at, times))
        return [before + (time - start) * blocks / (symbols or 1) for time in times]

    def time_at(self, blocks: float) -> float:
        """Convert blocks to a time. Beyond the last row, the latest first transmissions are taken to go on."""
        stretch = self._stretches[max(bisect_right(self._stretches, blocks, key=_blocks_before) - 1, 0)]
        more = blocks - stretch.blocks_before
        if more >= stretch.blocks:
            return stretch.start + (stretch.symbols + (more - stretch.blocks) * self._length)
        return stretch.start + stretch.symbols * more / stretch.blocks

    def forget(self, before: int) -> None:
        del self._stretches[: self._index_at(before)]
