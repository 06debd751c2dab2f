"""This module computes air time, idle air and latency, from the timeline's rows and from nothing else."""

import operator
from collections import deque

from ..options.link_config import LinkConfig
from ..protocol.block_scale import BlockScale
from ..protocol.messages import PADDING
from ..protocol.rows import FIRST, REPAIR_REQUEST, RESYNC, Deliveries, Request, Transmissions
from .histogram import add_to
from .tally import Tally


class TimeAccounts:
    """This counts air time and latency into a tally.

    It owns when each undelivered block was first sent, and the gaps on the air that the receiver has yet to pass.
    """

    def __init__(self, config: LinkConfig, tally: Tally) -> None:
        self._tally = tally
        self._symbol_rate = config.channel.symbol_rate
        self._scale = BlockScale()
        self._delivered = 0
        self._first_sent: list[float] = []  # of each undelivered block, in blocks
        self._air_free = 0
        self._gaps: deque[range] = deque()
        self._idle_in_past_gaps = 0

    @property
    def blocks_delivered(self) -> int:
        """Count the blocks delivered, padding included."""
        return self._delivered

    def transmitted(self, row: Transmissions) -> None:
        tally = self._tally
        tally.symbols_sent += row.blocks * row.symbols
        if row.start > self._air_free:
            self._gaps.append(range(self._air_free, row.start))
        self._air_free = row.end
        self._scale.add(row)
        new = row.block + row.blocks - self._delivered - len(self._first_sent)
        if row.event == FIRST and new > 0:
            now = self._scale.blocks_at(row.end)
            self._first_sent += [now - n for n in range(new, 0, -1)]
            tally.undelivered_blocks += new

    def requested(self, row: Request) -> None:
        tally = self._tally
        self._advance_to(row.start)
        if row.event == REPAIR_REQUEST:
            tally.repairs += 1
        elif row.event == RESYNC:
            tally.resyncs += 1
        else:
            tally.retransmissions += 1

    def delivered(self, row: Deliveries) -> None:
        tally = self._tally
        count = len(row.ends)
        self._advance_to(row.ends[-1])
        tally.undelivered_blocks -= count
        if row.contents.kind != PADDING and not row.contents.late:
            ends = self._scale.blocks_at_each(row.ends)
            add_to(tally.latency_blocks, list(map(operator.sub, ends, self._first_sent)))
            rate = self._symbol_rate
            if rate:
                times = zip(row.starts, row.ends, strict=True)
                add_to(tally.latency_air_ms, [1000 * (end - start) / rate for start, end in times])
        del self._first_sent[:count]
        self._delivered += count
        self._scale.forget(row.ends[-1])

    def _advance_to(self, now: int) -> None:
        gaps = self._gaps
        while gaps and gaps[0].stop <= now:
            self._idle_in_past_gaps += len(gaps.popleft())
        next_gap_starts = gaps[0].start if gaps else self._air_free
        self._tally.air_symbols = now
        self._tally.idle_symbols = self._idle_in_past_gaps + max(now - next_gap_starts, 0)
