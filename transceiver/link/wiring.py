"""How a link is wired. In memory, in lockstep and over TCP it is the same loop, and only its `Wire` differs."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Protocol

from channel.medium import Reception
from channel.snr import noise_variance

from ..decoder.sliding import SlidingWindowDecoder
from ..options.link_config import LinkConfig
from ..protocol.config import AUTO
from ..protocol.messages import Feedback, Header
from ..protocol.payloads import Payload
from ..protocol.receiver.demapper import SoftBits, demap
from ..protocol.receiver.expectation import Expectation
from ..protocol.receiver.progress import Progress
from ..protocol.receiver.rules import Receiver
from ..protocol.timeline import Timing
from ..protocol.transmitter import Transmitter
from .air import Air, new_medium

Arrival = tuple[Reception[Header], SoftBits]


class Wire(Protocol):
    """The receiver's way to the transmitter and the channel."""

    def send(self, feedback: list[Feedback]) -> None: ...

    def receive(self) -> Arrival | None:
        """The next reception, when it has come. None if no more will."""


def _preamble_variance(config: LinkConfig, timing: Timing) -> float | None:
    """A first constellation has to be chosen from something, and so has a first rate where latency matters more than
    rate. Otherwise `auto` starts at the highest rate, and repairs its way down.
    """
    is_delayed = any(timing.forward_flight) or any(timing.return_flight)
    is_in_a_hurry = config.recovery.margin or (timing.deadline and is_delayed)
    if config.stream.modulation == AUTO or (config.stream.fixed_rate is None and is_in_a_hurry):
        return noise_variance(new_medium(config.code, config.stream, config.channel).esn0_db_at(0))
    return None


def new_receiver(
    config: LinkConfig, *, verified: bool = False, drafts: bool = True, frame_end: float = math.inf,
    decoder: SlidingWindowDecoder | None = None, large_batches: bool = False,
) -> Receiver:  # fmt: skip
    """`verified` is for real data."""
    timing, limit_s = (
        config.timing(real_data=verified),
        None if verified and not config.stream.duration else config.air_limit_s,
    )
    stream = Expectation(
        rate=config.stream.fixed_rate,
        modulation=config.stream.modulation,
        timing=timing,
        preamble_variance=_preamble_variance(config, timing),
        steady=config.channel.is_steady,
        verified=verified,
        drafts=drafts,
        large_batches=large_batches,
        blocks=config.stream.blocks,
        air_limit=math.inf if limit_s is None else round(limit_s * (config.channel.symbol_rate or 0)),
        frame_end=frame_end,
    )
    decoder = decoder or SlidingWindowDecoder(config.code, config.decoder, papers_test=config.stream.is_papers)
    return Receiver(decoder, config.decoder, config.recovery, stream)


def drive(
    receiver: Receiver, wire: Wire, until: Callable[[], float] = lambda: math.inf,
    hear: Callable[[Reception[Header]], None] | None = None,
) -> Iterator[Progress]:  # fmt: skip
    """Until the receiver has finished, or the wire has ended."""
    while not receiver.finished:
        progress = receiver.work(until())
        if not receiver.finished:
            wire.send(progress.feedback)
        yield progress
        while receiver.is_waiting:
            if (arrival := wire.receive()) is None:
                return
            if hear is not None:
                hear(arrival[0])
            receiver.accept(arrival[1])


class Lockstep:
    """The transmitter and the channel take their turn when the receiver waits. The payload must always be ready."""

    def __init__(
        self, config: LinkConfig, payload: Payload, air: Air | None = None, now: Callable[[], float] = float
    ) -> None:
        self._transmitter, self._air, self._now = Transmitter(config.code, payload), air or Air(config), now
        self._feedback: deque[Feedback] = deque()

    def send(self, feedback: list[Feedback]) -> None:
        self._feedback += feedback

    def receive(self) -> Arrival | None:
        transmitter = self._transmitter
        while self._feedback and not transmitter.owes:
            transmitter.handle(self._feedback.popleft())
        if (signal := transmitter.next_signal(self._now())) is None:
            return None
        return (reception := self._air.carry(signal)), demap(reception)
