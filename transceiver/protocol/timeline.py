"""The timeline is the one place that knows when things happen. It counts symbols, and has one rule:

    start   = max(the air is free, the request was sent + the return flight, the block's data is ready)
    arrives = start + symbols + the forward flight

The receiver asks for everything that is sent, so it keeps the timeline. Decoding takes no time here: the receiver's
clock, `now`, stands at the arrival of the latest symbol that it has used. The transmitter and the channel are told
each start, and every figure of rate and air time is a function of the `rows`.
"""

import math
from typing import NamedTuple

from .block_scale import BlockScale
from .rows import FIRST, REPAIR, REPAIR_REQUEST, DeliveredBlocks, Deliveries, Request, Row, Transmissions


class Duration(NamedTuple):
    """This is a length of time.

    It has `blocks` only where first transmissions vary, so that those cannot be converted yet.
    """

    symbols: int = 0
    blocks: float = 0.0

    def at(self, length: int) -> int:
        """Return the duration in symbols, while a first transmission has this length."""
        return self.symbols + round(self.blocks * length)


class Timing(NamedTuple):
    forward_flight: Duration = Duration()
    return_flight: Duration = Duration()
    deadline: Duration | None = None
    fill: float = 0.0  # how long a source with a bitrate takes over a block

    def ready(self, block: int) -> int:
        """Return when a source with a bitrate has this block whole."""
        return math.ceil(round((block + 1) * self.fill, 6))

    def least_latency(self, window: int, length: int) -> int:
        """Return the latency of a block that never fails."""
        filling = max(self.ready(0) + window * length, self.ready(window - 1) + length)
        return filling + self.forward_flight.at(length)


class Timeline:
    """The timeline owns every time of a run, and the rows that have yet to be reported.

    Other parts only read its attributes.
    """

    def __init__(self, timing: Timing) -> None:
        self.timing = timing
        self.scale = BlockScale() if timing.deadline and timing.deadline.blocks else None
        self.now = 0
        self.air_free = 0  # when the last transmission that has been asked for ends
        self.repairs_arrive = 0  # the last of those that have been asked for
        self.epoch = 0
        self.delivered = 0  # the blocks before this one
        self.granted = 0  # the blocks before this one have been asked for
        self.length = 1  # of the latest first transmission
        self.forward_flight = timing.forward_flight.at(self.length)
        self.return_flight = timing.return_flight.at(self.length)
        self._rows: list[Row] = []
        self._request_lands = 0  # if it is sent now; the first is sent before the clock starts
        self._epoch_begins = 0  # its first block
        self._last_arrival = 0
        # Of each block from `delivered` on:
        self._born: list[int] = []  # where its latency starts
        self._arrivals: list[int] = []  # of its first transmission

    def take_rows(self) -> list[Row]:
        rows = self._rows
        self._rows = []
        return rows

    # What would happen

    def start(self, block: int | None = None) -> int:
        """Return the start of this block's first transmission, or else of a repair, if it were the next thing asked
        for.
        """
        ready = self.timing.ready(block) if self.timing.fill and block is not None else 0
        return max(self.air_free, self._request_lands, ready)

    def forecast(self, first: int, last: int) -> int:
        """Return when the last of these blocks would arrive, if they were the next thing asked for."""
        end = max(self.start(first) + (last - first + 1) * self.length, self.start(last) + self.length)
        return end + self.forward_flight

    def arrival(self, block: int) -> int:
        if block >= self.granted:
            return self.forecast(self.granted, block)
        return self._arrivals[block - self.delivered]

    def born(self, block: int) -> int | None:
        """Return when a block's latency starts.

        That is when its first bit was offered or, from a source that is always ready, when its first symbol was sent.
        """
        return self._born[block - self.delivered] if block - self.delivered < len(self._born) else None

    # What does happen

    def send(self, blocks: int, symbols: int, start: int | None = None) -> Transmissions:
        """Put on the air the first transmissions of the next blocks, or of just one if each has to wait for its source.

        A `start` is for a recording, which has its own.
        """
        first = self.granted
        timing = self.timing
        if symbols != self.length:
            self.forward_flight = timing.forward_flight.at(symbols)
            self.return_flight = timing.return_flight.at(symbols)
        self.length = symbols
        row = self._put_on_air(FIRST, first, 1 if timing.fill else blocks, symbols, start or self.start(first), None)
        starts = range(row.start, self.air_free, symbols)
        born = [timing.ready(first - 1)] if timing.fill else starts
        known = self.delivered + len(self._born) - first  # these were sent before: a restart does not reset a latency
        self._born += born[known:]
        self._arrivals += range(row.start + symbols + row.flight, self._last_arrival + 1, symbols)
        self.granted += row.blocks
        return row

    def ask_for_repair(self, target: int) -> None:
        self._rows.append(Request(REPAIR_REQUEST, target, self.epoch, self.now, self._request_lands))

    def send_repair(self, block: int, symbols: int, start: int | None = None) -> Transmissions:
        row = self._put_on_air(REPAIR, block, 1, symbols, start or self.start(), self.now)
        self.repairs_arrive = self._last_arrival
        return row

    def restart(self, event: str, block: int) -> None:
        """Begin a new epoch at `block`, and abandon what was sent from there on."""
        self.epoch += 1
        self.granted = block
        self._epoch_begins = block
        del self._arrivals[block - self.delivered :]
        self._rows.append(Request(event, block, self.epoch, self.now, self._request_lands))

    def offered(self, block: int, time: int) -> None:
        """Start a block's latency when a live source says that it had the block's first byte."""
        self._born[block - self.delivered] = min(time, self.arrival(block))

    def wait_until(self, time: int) -> None:
        if time > self.now:
            self.now = time
            self._request_lands = time + self.return_flight

    def deliver(self, contents: DeliveredBlocks) -> None:
        """Deliver the next blocks, each as soon as all that its decision used has arrived."""
        first = self.delivered
        count = len(contents.decisions)
        now = self.now
        arrivals = self._arrivals
        last_used = [min(decision.window_end, self.granted) - 1 - first for decision in contents.decisions]
        ends = [arrivals[i] if i >= 0 and arrivals[i] > now else now for i in last_used]
        epoch = self.epoch - 1 if first < self._epoch_begins else self.epoch  # a restart may have passed over them
        self._rows.append(Deliveries(first, epoch, self._born[:count], ends, contents))
        self.wait_until(ends[-1])
        self.delivered += count
        del self._born[:count]
        del arrivals[:count]
        if self.scale is not None and self._born:
            self.scale.forget(self._born[0])

    def _put_on_air(
        self, event: str, block: int, blocks: int, symbols: int, start: int, asked_at: int | None
    ) -> Transmissions:
        flight = max(self.forward_flight, self._last_arrival + 1 - start - symbols)  # nothing catches up
        row = Transmissions(event, block, self.epoch, blocks, start, symbols, flight, asked_at)
        self._rows.append(row)
        self.air_free = start + blocks * symbols
        self._last_arrival = self.air_free + flight
        if self.scale is not None:
            self.scale.add(row)
        return row
