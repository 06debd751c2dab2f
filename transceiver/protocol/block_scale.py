"""Blocks as a unit of time: a first transmission is one, a repair its share of one, and idle air is none."""

from bisect import bisect_right

from .rows import FIRST, Transmissions

_STEPS = 65536  # a repair's share is rounded to these, so that sums of shares are exact


class BlockScale:
    """Converts times, from the rows of the transmissions so far."""

    def __init__(self) -> None:
        self._starts, self._blocks_before = [0], [0.0]
        self._stretches = [(0, 0.0)]  # the symbols and the blocks in each
        self._length, self._open_end = 1, -1  # of the latest first transmissions, and where more could join them

    def add(self, row: Transmissions) -> None:
        symbols, is_first = row.blocks * row.symbols, row.event == FIRST
        if is_first and (row.start, row.symbols) == (self._open_end, self._length):
            before = self._stretches[-1]
            self._stretches[-1] = before[0] + symbols, before[1] + row.blocks
        else:
            self._starts.append(row.start)
            self._blocks_before.append(self._blocks_before[-1] + self._stretches[-1][1])
            self._stretches.append(
                (symbols, row.blocks if is_first else round(symbols / self._length * _STEPS) / _STEPS)
            )
        self._length, self._open_end = (row.symbols, row.start + symbols) if is_first else (self._length, -1)

    def blocks_at(self, time: int) -> float:
        i = max(bisect_right(self._starts, time) - 1, 0)
        (symbols, blocks), elapsed = self._stretches[i], time - self._starts[i]
        return self._blocks_before[i] + (blocks if elapsed >= symbols else elapsed * blocks / symbols)

    def blocks_at_each(self, times: list[int]) -> list[float]:
        """For times in order."""
        i = bisect_right(self._starts, times[0]) - 1
        start, before, (symbols, blocks) = self._starts[i], self._blocks_before[i], self._stretches[i]
        if i < 0 or times[-1] > start + symbols:
            return list(map(self.blocks_at, times))
        return [before + (time - start) * blocks / (symbols or 1) for time in times]

    def time_at(self, blocks: float) -> float:
        """Beyond the last row, as if the latest first transmissions went on."""
        i = max(bisect_right(self._blocks_before, blocks) - 1, 0)
        (symbols, held), more = self._stretches[i], blocks - self._blocks_before[i]
        return self._starts[i] + (symbols + (more - held) * self._length if more >= held else symbols * more / held)

    def forget(self, before: int) -> None:
        if (stale := bisect_right(self._starts, before) - 1) > 0:
            del self._starts[:stale], self._blocks_before[:stale], self._stretches[:stale]
