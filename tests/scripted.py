"""A link whose every block is as reliable, and as wrong, as a test says, on a fake clock.

The channel erases all parity, so the real decoder learns nothing but each information bit's own LLR: a block's
mean |LLR| is the one scripted, whatever its neighbours are. Scripts are keyed by when a transmission starts, in blocks.
"""

from dataclasses import dataclass, field

import numpy as np

from channel.medium import Reception
from transceiver.code.order import symbol_positions
from transceiver.link.receiver_loop import SingleLoop, drive, new_receiver
from transceiver.measure.meter import Meter
from transceiver.measure.summary import Summary
from transceiver.options.link_config import LinkConfig
from transceiver.options.run_plan import plan_run
from transceiver.protocol.payloads import PIPE
from transceiver.protocol.supplies import SeededStream

T = 64
BLOCK = 192  # bits, and symbols at rate 1/3
BLOCK_S = 0.1  # of the fake clock, for that many symbols
GOOD = 15.0
WEAK = 2.0
VARIANCE = 0.01  # so low that every symbol has a capacity of one bit


@dataclass
class Run:
    rows: list = field(default_factory=list)
    incidents: list = field(default_factory=list)
    feedback: list = field(default_factory=list)
    summary: Summary | None = None

    def events(self, *names):
        return [row for row in self.rows if row["event"] in names]

    @property
    def sent(self):
        return [(row["epoch"], row["block"]) for row in self.events("first", "repair")]

    @property
    def flagged(self):
        return [row["block"] for row in self.events("delivered") if row["flagged"]]

    @property
    def latencies(self):
        return [(row["end"] - row["start"]) / BLOCK for row in self.events("delivered")]


def weak(*times):
    return dict.fromkeys(times, WEAK)


class ScriptedAir:
    def __init__(self, code, reliability, wrong):
        self.now = 0.0
        self._code = code
        self._reliability = reliability
        self._wrong = wrong

    def carry(self, signal):
        assert len(signal.bits) == 1
        time = signal.start / BLOCK
        (bits,) = signal.bits
        llrs = self._reliability.get(time, GOOD) * (1 - 2.0 * bits)
        llrs[symbol_positions(self._code, signal.header.offset, len(bits)) >= T] = 0
        flips = self._wrong.get(time, 0)
        llrs[:flips] *= -1
        self.now = (time + signal.symbols / BLOCK) * BLOCK_S
        header = signal.header._replace(sent_at=time * BLOCK_S)
        return Reception(header, np.array([llrs * VARIANCE / 2], np.float32), [VARIANCE], [flips])


def run_script(reliability=None, wrong=None, *, verified=False, **options):
    """`reliability` maps a time to the |LLR| of what is sent then, and `wrong` to how many bits arrive inverted."""
    options = {
        "block_size": T,
        "blocks": 10,
        "schedule": "paper",
        "iterations": 2,
        "redundancy": "repetition",
        **options,
    }
    plan = plan_run(LinkConfig.from_options(**options), lockstep=True)
    config = plan.config
    run = Run()
    air = ScriptedAir(config.code, reliability or {}, wrong or {})
    meter = Meter(plan)
    meter.write_rows_to(run.rows.extend)
    wire = SingleLoop(plan, SeededStream(T, config.stream.seed), air)
    wire._transmitter._batch = 1
    receiver = new_receiver(plan_run(config, PIPE, lockstep=True) if verified else plan)
    for progress in drive(receiver, wire, meter.record_reception):
        meter.record(progress, air.now)
        run.incidents += progress.incidents
        run.feedback += progress.feedback
    meter.close(air.now)
    run.summary = Summary.of(meter.tally, config)
    return run
