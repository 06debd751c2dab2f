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
        self._tally = tally
        self._symbol_rate = config.channel.symbol_rate
        self._scale = BlockScale()
        self._window = config.decoder.window
        self._most_held = config.decoder.widest + config.recovery.failures - 2  # undelivered, in a link that is sound
        self._delivered = 0
        self._is_stuck = False  # the receiver's last act was a request, and not a delivery
        # Of each undelivered block: when it was first sent, in blocks; and its latest symbols and arrival.
        self._first_sent: list[float] = []
        self._uncharged: list[int] = []
        self._arrivals: list[int] = []

    @property
    def blocks_delivered(self) -> int:
        """Padding too."""
        return self._delivered

    def transmitted(self, row: Transmissions) -> None:
        tally = self._tally
        symbols = row.symbols
        end = row.end
        tally.symbols_sent += row.blocks * symbols
        self._scale.add(row)
        if row.event != FIRST:
            tally.symbols_charged += symbols
            return
        self._uncharged += [symbols] * row.blocks
        self._arrivals += range(row.start + symbols + row.flight, end + row.flight + 1, symbols)
        new = row.block + row.blocks - self._delivered - len(self._first_sent)
        if new > 0:
            now = self._scale.blocks_at(end)
            self._first_sent += [now - n for n in range(new, 0, -1)]
            tally.undelivered_blocks += new

    def requested(self, row: Request) -> None:
        tally = self._tally
        self._is_stuck = True
        tally.air_symbols = row.start
        if row.event == REPAIR_REQUEST:
            tally.repairs += 1
            return
        if row.event == RESYNC:
            tally.resyncs += 1
        else:
            tally.retransmissions += 1
        self._charge(slice(row.block - self._delivered, None))  # abandoned
        tally.symbols_charged += sum(self._uncharged)  # in flight, and given up
        self._uncharged = [0] * len(self._uncharged)

    def delivered(self, row: Deliveries) -> None:
        tally = self._tally
        count = len(row.ends)
        self._is_stuck = False
        tally.air_symbols = row.ends[-1]
        tally.undelivered_blocks -= count
        self._charge(slice(count))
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

    def close(self, *, charge_all: bool = False) -> None:
        """What has yet to arrive stays uncharged. So does the rest of the window, unless the link is stuck in it."""
        arrived = bisect_right(self._arrivals, self._tally.air_symbols)
        if charge_all or self._is_stuck:
            self._charge(slice(None if charge_all else arrived))
        elif arrived > self._most_held:
            self._charge(slice(self._window - 1, arrived))

    def _charge(self, blocks: slice) -> None:
        self._tally.symbols_charged += sum(self._uncharged[blocks])
        del self._uncharged[blocks]
        del self._arrivals[blocks]
