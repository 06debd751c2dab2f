"""The channel's part in a link. It is told when each transmission starts, and with a pace it waits for that time."""

import math
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import replace

import trio

from channel.config import ChannelConfig
from channel.medium import Medium, Reception, Signal

from ..base.log import log
from ..code.config import Code
from ..options.channel_options import block_symbols
from ..options.link_config import LinkConfig
from ..options.timing import fill_seconds
from ..protocol.config import StreamConfig, max_feedback_delay
from ..protocol.messages import PADDING, Feedback, Grant, Header, Restart
from ..protocol.payloads import PACKETS, PIPE, TEST
from .pace import Pace

SIGNALS_IN_FLIGHT = 8


def new_medium(code: Code, stream: StreamConfig, channel: ChannelConfig) -> Medium:
    """Where blocks have one length and the channel's times are in blocks, it is a block-fading channel."""
    by_symbol = stream.fixed_rate is None or channel.has_seconds
    return Medium(channel, stream.seed, block_symbols(code, stream), by_symbol=by_symbol)


def _one_by_one(signal: Signal[Header]) -> Iterator[Signal[Header]]:
    header, symbols = signal.header, signal.symbols
    for i in range(len(signal.bits)):
        yield replace(
            signal, header=header._replace(block=header.block + i), bits=signal.bits[i : i + 1],
            position=signal.position + i * symbols, start=signal.start + i * symbols,
        )  # fmt: skip


class Air:
    """`medium` and `pace` may be changed while it runs. `always_on`: the transmitter never waits for data."""

    def __init__(
        self, config: LinkConfig, payload: str = TEST, pace: Pace | None = None, always_on: bool = False
    ) -> None:
        self.medium, self.pace = new_medium(config.code, config.stream, config.channel), pace or Pace()
        self._payload, self._always_on, real_data = payload, always_on, payload != TEST
        self._fill_s = fill_seconds(config.code, config.stream, checked=config.is_checked(real_data=real_data))
        self._forward_flight = config.timing(real_data=real_data).forward_flight
        self._length, self._free = config.stream.shortest_transmission(config.code.block_size), 0
        in_flight = min(
            self._forward_flight.at(self._length) // self._length, max_feedback_delay(config.code.block_size)
        )
        self.capacity = SIGNALS_IN_FLIGHT + in_flight * self.pace.is_limited  # of the channel in front of it
        self._late = False

    def start_fade(self, blocks: int, depth_db: float) -> None:
        self.medium.add_fade(self._free, blocks * self._length, depth_db)

    def carry(self, signal: Signal[Header]) -> Reception[Header]:
        if not signal.header.offset:
            self._length = signal.symbols
        self._free = signal.start + len(signal.bits) * signal.symbols
        return self.medium.carry(signal)

    async def run(
        self, signals: trio.abc.ReceiveChannel[Signal[Header]], send: Callable[[Reception[Header]], Awaitable[None]]
    ) -> None:
        async for signal in signals:
            for part in _one_by_one(signal) if self.pace.is_limited else (signal,):
                await self.pace.wait_while_paused()
                await send(await self._carry_in_time(part) if self.pace.is_limited else self.carry(part))

    async def _carry_in_time(self, signal: Signal[Header]) -> Reception[Header]:
        header, pace, now = signal.header, self.pace, trio.current_time()
        is_offered = header.kind != PADDING and (self._fill_s > 0 or self._payload in (PIPE, *PACKETS))
        if not (header.offset or self._always_on):
            ready = header.sent_at + self._fill_s if is_offered else -math.inf
            pace.begin_block(signal.start, signal.symbols, ready)
        reception, started = self.carry(signal), pace.wall(signal.start)
        arrives = self._free + self._forward_flight.at(self._length)
        if not is_offered:
            reception.header = header._replace(sent_at=max(started, now - (pace.wall(arrives) - started)))
        elif self._always_on and self._payload == PIPE:
            reception.header = header._replace(offered=max(pace.time_at(header.sent_at), 0))
        await pace.wait_until(arrives, signal.symbols)
        if pace.is_real_time and pace.fell_behind and not self._late:
            self._late = True
            cause = "this machine, or the network's round trip, cannot keep up with the symbol rate"
            log.warning("slower_than_real_time", reason=cause, note="figures on the air clock are unaffected")
        return reception

    def carry_feedback(
        self, nursery: trio.Nursery, feedback: trio.MemoryReceiveChannel[Feedback], lead_s: float = 0
    ) -> trio.MemoryReceiveChannel[Feedback]:
        """A transmitter that is always on fills a block when it is granted, so each grant waits for its block's start.

        `lead_s` is for the network between here and there.
        """
        if not self._always_on:
            return feedback
        onward, carried = trio.open_memory_channel[Feedback](0)
        nursery.start_soon(self._hold_grants, feedback, onward.send, lead_s)
        return carried

    async def _hold_grants(
        self, feedback: trio.abc.ReceiveChannel[Feedback], send: Callable[[Feedback], Awaitable[None]], lead_s: float
    ) -> None:
        granted = 0
        async for message in feedback:
            if isinstance(message, Grant) and message.until is not None:
                for upto in range(granted + 1, message.upto + 1):
                    until = message.until - (message.upto - upto) * message.symbols
                    await trio.sleep_until(self.pace.wall(until - message.symbols) - lead_s)
                    await send(message._replace(upto=upto, ahead=upto, until=until))
                granted = message.upto
            else:
                granted = message.block if isinstance(message, Restart) else granted
                await send(message)
