"""A whole link in a plain loop, for studies."""

from collections.abc import Iterator

from channel.medium import Medium

from ..options.link_config import LinkConfig
from ..protocol.events import Progress
from ..protocol.payloads import Payload
from ..protocol.receiver import Expectation, Receiver
from ..protocol.transmitter import Transmitter


def new_receiver(config: LinkConfig, *, verified: bool = False, drafts: bool = True) -> Receiver:
    stream = Expectation(rate=config.stream.fixed_rate, blocks=config.stream.blocks, verified=verified, drafts=drafts)
    return Receiver(config.code, config.decoder, config.recovery, stream)


def drive(config: LinkConfig, payload: Payload, receiver: Receiver) -> Iterator[Progress]:
    """Run until the receiver has finished. The payload must always have a block ready."""
    transmitter, medium = Transmitter(config.code, payload), Medium(config.channel, config.stream.seed)
    while not receiver.finished:
        progress = receiver.work()
        yield progress
        for message in progress.feedback:
            transmitter.handle(message)
            while (signal := transmitter.next_signal(0.0)) is not None:
                receiver.accept(medium.carry(signal))
