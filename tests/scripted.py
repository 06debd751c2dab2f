"""A link whose every block is as reliable, and as wrong, as a test says, on a fake clock.

The channel erases all parity, so the real decoder learns nothing but each information bit's own LLR: a block's
mean |LLR| is the one scripted, whatever its neighbours are. Scripts are keyed by the channel time of a transmission.
"""

from dataclasses import dataclass, field

from helpers import reception

from transceiver.code.order import symbol_positions
from transceiver.link.loop import new_receiver
from transceiver.measure.meter import Meter
from transceiver.measure.summary import Summary
from transceiver.options.link_config import LinkConfig
from transceiver.protocol.payloads import SeededStream
from transceiver.protocol.transmitter import Transmitter

T = 64
BLOCK_S = 0.1  # of the fake clock, for one block of channel time
GOOD, WEAK = 15.0, 2.0
VARIANCE = 0.01  # so low that every symbol has a capacity of one bit


@dataclass
class Run:
    deliveries: list = field(default_factory=list)
    incidents: list = field(default_factory=list)
    feedback: list = field(default_factory=list)
    sent: list = field(default_factory=list)  # (epoch, block) of each transmission
    summary: Summary | None = None

    @property
    def flagged(self):
        return [delivery.block for delivery in self.deliveries if delivery.flagged]

    @property
    def latencies(self):
        return [delivery.latency_blocks for delivery in self.deliveries]


def weak(*times):
    return dict.fromkeys(times, WEAK)


def run_script(reliability=None, wrong=None, *, verified=False, **options):
    """`reliability` maps a time to the |LLR| of what is sent then, and `wrong` to how many bits arrive inverted."""
    options = {"block_size": T, "blocks": 10, "schedule": "paper", "iterations": 2, **options}
    config, run, now = LinkConfig.from_options(**options), Run(), 0.0
    transmitter = Transmitter(config.code, SeededStream(T, config.stream.seed))
    receiver, meter = (
        new_receiver(config, verified=verified, drafts=False),
        Meter(T, config.stream.seed, config.channel.symbol_rate),
    )
    on_the_air = []
    for _ in range(10_000):
        if receiver.finished:
            meter.tally.seconds = now
            run.summary = Summary.of(meter.tally, config)
            return run
        if not receiver.ready:
            now, arrival = on_the_air.pop(0)
            receiver.accept(arrival)
            continue
        progress = receiver.work()
        meter.record(progress, now)
        run.deliveries += progress.deliveries
        run.incidents += progress.incidents
        run.feedback += progress.feedback
        for message in progress.feedback:
            transmitter.handle(message)
            while signal := transmitter.next_signal(0.0):
                for i, bits in enumerate(signal.bits):
                    time = signal.time + i * signal.duration
                    header = signal.header._replace(block=signal.header.block + i, sent_at=time * BLOCK_S)
                    llrs = (reliability or {}).get(time, GOOD) * (1 - 2.0 * bits)
                    llrs[symbol_positions(config.code, header.offset, len(bits)) >= T] = 0
                    llrs[: (flips := (wrong or {}).get(time, 0))] *= -1
                    arrival = reception(header, [llrs * VARIANCE / 2], [VARIANCE], [flips])
                    on_the_air.append(((time + signal.duration) * BLOCK_S, arrival))
                    run.sent.append((header.epoch, header.block))
    raise AssertionError("the link is stuck")
