"""The emulated channel is told when each transmission starts, and with a pace it waits for that time."""

import math
from collections.abc import Awaitable, Callable, Iterable, Iterator
from dataclasses import replace

import trio

from channel.channel_config import ChannelConfig
from channel.medium import Medium, Reception, Signal

from ..base.errors import UsageError, require
from ..base.log import log
from ..code.braided_code import Code
from ..options.channel_options import block_symbols, fades_by_symbol
from ..options.parsers import REALTIME, Seconds
from ..options.run_plan import RunPlan
from ..protocol.limits import max_feedback_delay
from ..protocol.messages import PADDING, Feedback, Grant, Header, RestartRequest
from ..protocol.payloads import PIPE
from ..protocol.stream_config import StreamConfig
from .controls import Controls
from .own_channel import OwnChannel
from .pace import LaneBarrier, Pace

SIGNALS_IN_FLIGHT = 8


def new_medium(code: Code, stream: StreamConfig, channel: ChannelConfig) -> Medium:
    return Medium(channel, stream.seed, block_symbols(code, stream), by_symbol=fades_by_symbol(stream, channel))


def _one_by_one(signal: Signal[Header]) -> Iterator[Signal[Header]]:
    header = signal.header
    symbols = signal.symbols
    for i in range(len(signal.bits)):
        yield replace(
            signal,
            header=header._replace(block=header.block + i),
            bits=signal.bits[i : i + 1],
            position=signal.position + i * symbols,
            start=signal.start + i * symbols,
        )


class EmulatedChannel:
    """The emulated channel owns the medium and the pace. `ChannelControls` changes it while it runs."""

    def __init__(self, plan: RunPlan, controls: Controls | None = None) -> None:
        config = plan.config
        self._plan = plan
        self._controls = controls or Controls(plan)
        self._stopwatch = self._controls.stopwatch
        self._medium = new_medium(config.code, config.stream, config.channel)
        self._own_channel = None if config.own_channel is None else OwnChannel(config.own_channel, config.stream.seed)
        self._pace = Pace(plan, self._stopwatch)
        self._length = config.stream.shortest_transmission(config.code.block_size)  # of the latest first transmission
        self._free = 0  # when the latest transmission ends
        self._barrier: LaneBarrier | None = None
        self._next_warning_at_s = 0.0  # of slip

    @property
    def capacity(self) -> int:
        """Return how many signals should be able to wait in front of the channel.

        With a pace, it holds each for its flight.
        """
        if not self._plan.pace:
            return SIGNALS_IN_FLIGHT
        in_flight = self._plan.timing.forward_flight.at(self._length) // self._length
        return SIGNALS_IN_FLIGHT + min(in_flight, max_feedback_delay(self._plan.config.code.block_size))

    def shift_snr(self, db: float) -> None:
        self._medium.shift_snr(db)

    def set_esn0(self, esn0_db: float) -> None:
        self._medium.set_esn0(esn0_db)

    def esn0_db_at(self, time: int) -> float:
        return self._medium.esn0_db_at(time)

    @property
    def free_at(self) -> int:
        """Return the time at which the latest transmission ends, which is the soonest that a change can apply."""
        return self._free

    @property
    def symbol_rate(self) -> float | None:
        return self._plan.config.channel.symbol_rate

    def start_fade(self, start: int, length: float | Seconds, depth_db: float) -> None:
        """Start a fade. A length that is not in seconds is in first transmissions, each as long as the latest."""
        if isinstance(length, Seconds):
            require(self.symbol_rate is not None, "a time in seconds needs --symbol-rate")
            symbols = length.value * (self.symbol_rate or 0)
        else:
            symbols = length * self._length
        could_pass_unmet = isinstance(length, Seconds) or length < 1
        try:
            self._medium.add_fade(start, symbols, depth_db, by_symbol=could_pass_unmet)
        except ValueError as error:
            raise UsageError(str(error)) from None

    def join(self, barrier: LaneBarrier) -> None:
        """Keep in step with the other links at this barrier. Call this before the link runs."""
        self._barrier = barrier
        barrier.add(self)

    def carry(self, signal: Signal[Header]) -> Reception[Header]:
        if not signal.header.offset:
            self._length = signal.symbols
        self._free = signal.start + len(signal.bits) * signal.symbols
        reception = self._medium.carry(signal)
        return reception if self._own_channel is None else self._own_channel.apply(signal, reception)

    def paced_parts(self, signal: Signal[Header]) -> Iterable[Signal[Header]]:
        """Split a batch into single transmissions if there is a pace, since each then arrives at its own time."""
        return _one_by_one(signal) if self._plan.pace else (signal,)

    async def carry_when_due(self, signal: Signal[Header]) -> Reception[Header]:
        """Wait out any pause, add the noise and, if there is a pace, wait until the signal would have arrived."""
        await self._controls.wait_until_resumed()
        if not self._plan.pace:
            return self.carry(signal)
        if self._barrier is not None:
            await self._barrier.wait_for_the_others(self, signal.start, signal.symbols)
        return await self._carry_in_time(signal)

    async def _carry_in_time(self, signal: Signal[Header]) -> Reception[Header]:
        plan = self._plan
        pace = self._pace
        header = signal.header
        now = self._stopwatch.now()
        # Such a block's latency starts when its source offered it, and any other's when it goes on the air.
        is_offered = header.kind != PADDING and (plan.fill_s > 0 or plan.payload.comes_and_goes)
        if not header.offset and not plan.always_on:
            ready = header.sent_at + plan.fill_s if is_offered else -math.inf
            pace.begin_block(signal.start, signal.symbols, ready)
        reception = self.carry(signal)
        started = pace.wall(signal.start)
        arrives = self._free + plan.timing.forward_flight.at(self._length)
        if not is_offered:  # if we are late already, it went on the air no sooner than its own time ago
            reception.header = header._replace(sent_at=max(started, now - (pace.wall(arrives) - started)))
        elif plan.always_on and plan.payload == PIPE:
            reception.header = header._replace(offered=max(pace.time_at(header.sent_at), 0))
        await pace.wait_until(arrives, signal.symbols)
        if plan.pace == REALTIME and pace.fell_behind:
            self._warn_of_lateness()
        return reception

    def _warn_of_lateness(self) -> None:
        """Warn once that we are slower than real time. Packet links warn again whenever the lag doubles."""
        has_packets = self._plan.payload.is_packets
        slipped_s = self._pace.slipped_s
        if slipped_s < self._next_warning_at_s:
            return
        self._next_warning_at_s = max(2 * slipped_s, 1.0) if has_packets else math.inf
        reason = "this machine has not kept up with the symbol rate"
        if self._plan.is_held_up_by_network:
            reason = "the network's round trip is longer than the link's own, so it cannot keep up with the symbol rate"
        if slipped_s:
            reason += f": the channel's clock, with its log and its fades, has slipped by {slipped_s:.1f} s"
        note = "packets see the delay" if has_packets else "figures on the air clock are unaffected"
        log.warning("slower_than_real_time", reason=reason, note=note)

    def carry_feedback(
        self, nursery: trio.Nursery, feedback: trio.MemoryReceiveChannel[Feedback], lead_s: float = 0
    ) -> trio.MemoryReceiveChannel[Feedback]:
        """Return the feedback stream as the transmitter should get it.

        A transmitter that is always on fills a block when it is granted, so each grant waits for its block's start.

        `lead_s` is for the network between here and there.
        """
        if not self._plan.always_on:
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
                    await self._stopwatch.sleep_until(self._pace.wall(until - message.symbols) - lead_s)
                    await send(message._replace(upto=upto, ahead=upto, until=until))
                granted = message.upto
            else:
                if isinstance(message, RestartRequest):
                    granted = message.block
                await send(message)
