"""One loop drives the receiver of every link: in memory, over TCP, in a sweep or in a replay.

Only its `Transport` differs.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from channel.medium import Reception
from channel.snr import noise_variance

from ..code.choices import REPETITION
from ..decoder.sliding import SlidingWindowDecoder
from ..options.link_config import LinkConfig
from ..options.run_plan import RunPlan
from ..protocol.messages import Feedback, Header
from ..protocol.receiver.demapper import SoftBits, demap
from ..protocol.receiver.progress import Progress
from ..protocol.receiver.rules import Receiver
from ..protocol.receiver.stream_settings import StreamSettings
from ..protocol.stream_config import AUTO
from ..protocol.supplies import BlockSupply
from ..protocol.timeline import Timing
from ..protocol.transmitter import Transmitter
from .emulated_channel import EmulatedChannel, new_medium


class DemappedReception(NamedTuple):
    reception: Reception[Header]  # as the channel gave it, for those who measure or record
    soft: SoftBits  # all that the receiver gets

    @classmethod
    def of(cls, reception: Reception[Header]) -> "DemappedReception":
        return cls(reception, demap(reception))


class Transport(Protocol):
    """A transport connects a receiver to its transmitter and its channel."""

    is_single_loop: bool  # they run in the receiver's own thread

    def send(self, feedback: list[Feedback]) -> None: ...

    def receive(self) -> DemappedReception | None:
        """Wait for the next reception. Return None if no more will come."""


def _preamble_variance(config: LinkConfig, timing: Timing) -> float | None:
    """Return the noise level that a preamble would measure, or None if the receiver gets no such measurement.

    It needs one to choose a first constellation, or a first rate where latency matters more than rate. Otherwise `auto`
    starts at the highest rate, and repairs its way down.
    """
    is_delayed = any(timing.forward_flight) or any(timing.return_flight)
    latency_matters = config.recovery.margin or (timing.deadline and is_delayed)
    if config.stream.modulation == AUTO or (config.stream.fixed_rate is None and latency_matters):
        return noise_variance(new_medium(config.code, config.stream, config.channel).esn0_db_at(0))
    return None


def new_receiver(plan: RunPlan, decoder: SlidingWindowDecoder | None = None) -> Receiver:
    config = plan.config
    limit_s = plan.air_limit_s
    stream = StreamSettings(
        rate=config.stream.fixed_rate,
        modulation=config.stream.modulation,
        redundancy=config.stream.redundancy or REPETITION,
        timing=plan.timing,
        preamble_variance=_preamble_variance(config, plan.timing),
        verified=plan.payload.is_real_data,
        drafts=plan.drafts,
        batch=plan.batch,
        blocks=config.stream.blocks,
        air_limit=math.inf if limit_s is None else round(limit_s * (config.channel.symbol_rate or 0)),
        frame_end=plan.frame_end,
    )
    decoder = decoder or SlidingWindowDecoder(config.code, config.decoder, papers_test=config.stream.is_papers)
    return Receiver(decoder, config.decoder, config.recovery, stream)


def drive(
    receiver: Receiver,
    transport: Transport,
    on_reception: Callable[[Reception[Header]], None] = lambda _: None,
    until: Callable[[], float] = lambda: math.inf,
) -> Iterator[Progress]:
    """Run a receiver, and yield its progress, until it has finished or the transport has ended.

    `on_reception` gets each reception before the receiver does. `until` gives a time at which a turn should end.
    """
    while not receiver.finished:
        progress = receiver.work(until())
        if not receiver.finished:
            transport.send(progress.feedback)
        yield progress
        while receiver.is_waiting:
            arrival = transport.receive()
            if arrival is None:
                return
            on_reception(arrival.reception)
            receiver.accept(arrival.soft)


class SingleLoop:
    """This transport needs no tasks: the transmitter and the channel run when the receiver waits.

    The payload must always be ready.
    """

    is_single_loop = True

    def __init__(
        self,
        plan: RunPlan,
        supply: BlockSupply,
        channel: EmulatedChannel | None = None,
        now: Callable[[], float] = lambda: 0.0,
    ) -> None:
        self._transmitter = Transmitter(plan.config.code, supply, plan.batch)
        self._channel = channel or EmulatedChannel(plan)
        self._now = now
        self._feedback: deque[Feedback] = deque()

    def send(self, feedback: list[Feedback]) -> None:
        self._feedback += feedback

    def receive(self) -> DemappedReception | None:
        transmitter = self._transmitter
        while self._feedback and not transmitter.has_pending_requests:
            transmitter.handle(self._feedback.popleft())
        signal = transmitter.next_signal(self._now())
        return None if signal is None else DemappedReception.of(self._channel.carry(signal))
