"""Rate, air time and latency, from the timeline's rows and from nothing else."""

import operator
from bisect import bisect_right

from ..options.link_config import LinkConfig
from ..protocol.block_scale import BlockScale
from ..protocol.messages import PADDING
from ..protocol.rows import FIRST, REPAIR_REQUEST, RESYNC, Deliveries, Request, Transmissions
from .histogram import add_to
from .tally import Tally


class Accounts:
    """Every symbol is charged to R̃: a repair at once, and a first transmission when it is delivered or abandoned."""

    def __init__(self, config: LinkConfig, tally: Tally) -> None:
        self._tally, self._symbol_rate, self._scale = tally, config.channel.symbol_rate, BlockScale()
        self._window, self._most_held = config.decoder.window, config.decoder.widest + config.recovery.failures - 2
        self._delivered, self._is_stuck = 0, False
        # Of each undelivered block: when it was first sent, in blocks; and its latest symbols and arrival.
        self._first_sent: list[float] = []
        self._uncharged: list[int] = []
        self._arrivals: list[int] = []

    def transmitted(self, row: Transmissions) -> None:
        tally, symbols, end = self._tally, row.symbols, row.end
        tally.symbols_sent += row.blocks * symbols
        self._scale.add(row)
        if row.event != FIRST:
            tally.symbols_charged += symbols
            return
        self._uncharged += [symbols] * row.blocks
        self._arrivals += range(row.start + symbols + row.flight, end + row.flight + 1, symbols)
        if (new := row.block + row.blocks - self._delivered - len(self._first_sent)) > 0:
            now = self._scale.blocks_at(end)
            self._first_sent += [now - n for n in range(new, 0, -1)]
            tally.undelivered_blocks += new

    def requested(self, row: Request) -> None:
        tally, self._is_stuck = self._tally, True
        tally.air_symbols = row.start
        if row.event == REPAIR_REQUEST:
            tally.repairs += 1
        else:
            tally.resyncs += row.event == RESYNC
            tally.retransmissions += row.event != RESYNC
            self._charge(slice(row.block - self._delivered, None))
            tally.symbols_charged += sum(self._uncharged)  # in flight, and given up
            self._uncharged = [0] * len(self._uncharged)

    def delivered(self, row: Deliveries) -> None:
        tally, count, self._is_stuck = self._tally, len(row.ends), False
        tally.air_symbols = row.ends[-1]
        tally.undelivered_blocks -= count
        self._charge(slice(count))
        if row.contents.kind != PADDING and not row.contents.late:
            ends = self._scale.blocks_at_each(row.ends)
            add_to(tally.latency_blocks, list(map(operator.sub, ends, self._first_sent)))
            if rate := self._symbol_rate:
                times = zip(row.starts, row.ends, strict=True)
                add_to(tally.latency_air_ms, [1000 * (end - start) / rate for start, end in times])
        del self._first_sent[:count]
        self._delivered += count
        self._scale.forget(row.ends[-1])

    def close(self, *, charge_all: bool = False) -> None:
        """What has yet to arrive stays uncharged. So does the rest of the window, unless the link is stuck in it."""
        arrived = bisect_right(self._arrivals, self._tally.air_symbols)
        if charge_all or self._is_stuck:
            self._charge(slice(None if charge_all else arrived))
        elif arrived > self._most_held:
            self._charge(slice(self._window - 1, arrived))

    def _charge(self, blocks: slice) -> None:
        self._tally.symbols_charged += sum(self._uncharged[blocks])
        del self._uncharged[blocks], self._arrivals[blocks]
