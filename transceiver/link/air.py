"""The channel's part in a link: when each transmission is on the air, and what it meets there."""

import math
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import replace

import trio

from channel.config import ChannelConfig
from channel.medium import Medium, Reception, Signal

from ..base.errors import require, require_within
from ..base.log import log
from ..code.config import Code
from ..options.channel_options import block_symbols
from ..options.link_config import fill_symbols
from ..options.parsers import REALTIME
from ..protocol.config import StreamConfig
from ..protocol.ledger import ready_at
from ..protocol.messages import KNOWN, Header
from .pace import Pace, is_falling_behind
from .payloads.source import PIPE, TEST, fill_seconds, warn_of_backlog


def new_pace(pace: float | str | None, channel: ChannelConfig) -> Pace:
    """From the value of --pace."""
    if isinstance(pace, str):
        require(channel.symbol_rate is not None, f"--pace {REALTIME} needs --symbol-rate")
        return Pace(symbol_rate=channel.symbol_rate)
    require_within("pace", pace or 0, 0, 10**6)
    return Pace(blocks_per_second=pace)


def new_medium(code: Code, stream: StreamConfig, channel: ChannelConfig) -> Medium:
    """Where blocks have one length and the channel's times are in blocks, it is a block-fading channel."""
    by_symbol = stream.fixed_rate is None or channel.has_seconds
    return Medium(channel, stream.seed, block_symbols(code, stream) if by_symbol else None)


def _one_by_one(signal: Signal[Header]) -> Iterator[Signal[Header]]:
    header, symbols = signal.header, signal.symbols
    for i in range(len(signal.bits)):
        yield replace(
            signal, header=header._replace(block=header.block + i), bits=signal.bits[i : i + 1],
            position=signal.position + i * symbols, time=signal.time + i * signal.duration,
        )  # fmt: skip


class Air:
    """`medium` and `pace` may be changed while it runs."""

    def __init__(self, code: Code, stream: StreamConfig, channel: ChannelConfig, payload: str, pace: Pace) -> None:
        self.medium, self.pace = new_medium(code, stream, channel), pace
        self._symbol_rate = channel.symbol_rate or math.inf
        self._offered = stream.bitrate is not None or payload == PIPE  # the source's clock, not ours, starts a latency
        self._fill_s = fill_seconds(code, stream, payload)
        self._fill_symbols = fill_symbols(code, stream, channel, real_data=payload != TEST)
        self._backed_up = self._late = False

    def carry(self, signal: Signal[Header]) -> Iterator[Reception[Header]]:
        if not self._fill_symbols:
            yield self.medium.carry(signal)
            return
        for part in _one_by_one(signal):
            self._wait_for_source(part)
            yield self.medium.carry(part)

    def _wait_for_source(self, signal: Signal[Header]) -> None:
        """On the air clock, by the same rule as the receiver's ledger."""
        position = signal.position + self.medium.idle_symbols
        early = ready_at(signal.header.block, self._fill_symbols) - position
        self.medium.idle_symbols += max(early, 0)
        lag_s, step_s = -early / self._symbol_rate, 4 * self._fill_symbols / self._symbol_rate  # room for a restart
        if not self._backed_up and is_falling_behind(lag_s, position / self._symbol_rate, step_s):
            self._backed_up = True
            warn_of_backlog(lag_s)

    async def run(
        self, signals: trio.abc.ReceiveChannel[Signal[Header]], send: Callable[[Reception[Header]], Awaitable[None]]
    ) -> None:
        async for signal in signals:
            for part in _one_by_one(signal) if self.pace.is_limited else (signal,):
                await self.pace.wait_while_paused()
                for reception in self.carry(await self._transmit(part) if self.pace.is_limited else part):
                    await send(reception)

    async def _transmit(self, signal: Signal[Header]) -> Signal[Header]:
        header, pace = signal.header, self.pace
        ready = header.sent_at + (0 if header.kind in KNOWN else self._fill_s) if self._offered else -math.inf
        started = await pace.transmit(pace.seconds(signal.duration, signal.symbols), ready)
        if pace.symbol_rate and pace.fell_behind and not self._late:
            self._late = True
            cause = "this machine, or the network's round trip, cannot keep up with the symbol rate"
            log.warning("slower_than_real_time", reason=cause, note="figures on the air clock are unaffected")
        return signal if self._offered else replace(signal, header=header._replace(sent_at=started))
