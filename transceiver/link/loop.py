"""A whole link in a plain loop, for studies."""

import math
from collections.abc import Iterator

from channel import noise_variance
from channel.medium import Reception

from ..options.link_config import LinkConfig, fill_symbols
from ..protocol.config import AUTO
from ..protocol.messages import Feedback, Header
from ..protocol.payloads import Payload
from ..protocol.receiver.demapper import demap
from ..protocol.receiver.events import Progress
from ..protocol.receiver.expectation import Expectation
from ..protocol.receiver.rules import Receiver
from ..protocol.transmitter import Transmitter
from .air import Air, new_medium
from .pace import Pace
from .payloads.source import TEST


def _preamble_variance(config: LinkConfig) -> float | None:
    """A first constellation has to be chosen from something. A fixed one just starts at the highest rate."""
    if config.stream.modulation != AUTO:
        return None
    return noise_variance(new_medium(config.code, config.stream, config.channel).esn0_db_at(0))


def new_receiver(config: LinkConfig, *, verified: bool = False, drafts: bool = True) -> Receiver:
    """`verified` is for real data."""
    recovery, log_seconds = config.recovery, None if verified else config.log_seconds
    stream = Expectation(
        rate=config.stream.fixed_rate,
        modulation=config.stream.modulation,
        preamble_variance=_preamble_variance(config),
        blocks=config.stream.blocks,
        verified=verified,
        drafts=drafts,
        air_limit=math.inf if log_seconds is None else config.air_symbols(log_seconds),
        fill_symbols=fill_symbols(config.code, config.stream, config.channel, real_data=verified),
        delay_symbols=config.air_symbols(recovery.feedback_delay_s) if recovery.feedback_delay_s else 0,
        deadline_symbols=None if recovery.deadline_s is None else config.air_symbols(recovery.deadline_s),
    )
    return Receiver(config.code, config.decoder, recovery, stream)


def answer(feedback: list[Feedback], transmitter: Transmitter, air: Air, now: float) -> Iterator[Reception[Header]]:
    for message in feedback:
        transmitter.handle(message)
        while (signal := transmitter.next_signal(now)) is not None:
            yield from air.carry(signal)


def drive(config: LinkConfig, payload: Payload, receiver: Receiver) -> Iterator[Progress]:
    """Run until the receiver has finished. The payload must always have a block ready."""
    transmitter, air = Transmitter(config.code, payload), Air(config.code, config.stream, config.channel, TEST, Pace())
    while not receiver.finished:
        progress = receiver.work()
        yield progress
        for reception in answer(progress.feedback, transmitter, air, 0.0):
            receiver.accept(demap(reception))
