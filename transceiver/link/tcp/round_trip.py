"""What the network's round trip costs, and the feedback delay that hides it."""

import math
import time
from dataclasses import replace

from ...measure.tally import Tally
from ...options.link_config import LinkConfig
from ...options.timing import fill_seconds
from ...protocol.config import max_feedback_delay
from ...protocol.payloads import SeededStream
from ..pace import Pace
from ..wiring import Lockstep, drive, new_receiver

NEGLIGIBLE_S = 0.001  # below this the network is no part of the experiment, and drafts are invited
_TRIAL_S = 0.15


def delay_to_hide(config: LinkConfig, round_trip_s: float, block_s: float, pace: Pace) -> int:
    """Enough blocks to keep busy, for a round trip, a receiver that takes `block_s` over each."""
    shortest, timing = config.stream.shortest_transmission(config.code.block_size), config.timing()
    block_s = max(block_s, pace.block_seconds(shortest), fill_seconds(config.code, config.stream, checked=False))
    step, most = max(shortest, timing.fill), max_feedback_delay(config.code.block_size)
    delay = min((math.ceil(1.25 * round_trip_s / block_s) + 2) * step / shortest, most)
    if timing.deadline is not None:  # with time left to send a block again
        delay = min(
            delay, (timing.deadline.at(shortest) - timing.least_latency(config.decoder.window, shortest)) / shortest
        )
    return max(int(delay), 0)


def with_automatic_delay(config: LinkConfig, round_trip_s: float, pace: Pace) -> LinkConfig:
    """Times the decoder on a short trial of this very link."""
    if round_trip_s < NEGLIGIBLE_S:
        return config
    steps = drive(new_receiver(config), Lockstep(config, SeededStream(config.code.block_size, config.stream.seed)))
    targets, busy_s, started = 0, 0.0, time.perf_counter()
    for progress in steps:
        targets, busy_s = targets + progress.targets, time.perf_counter() - started
        if busy_s > _TRIAL_S:
            break
    delay = delay_to_hide(config, round_trip_s, busy_s / max(targets, 1), pace)
    return replace(config, recovery=replace(config.recovery, feedback_delay=delay))


def advised_delay(config: LinkConfig, round_trip_s: float, tally: Tally, waited_s: float, pace: Pace) -> int | None:
    """None unless the link is running against the ceiling that the round trip sets."""
    if round_trip_s < NEGLIGIBLE_S or tally.targets < 8:
        return None
    block_s, in_flight = (
        (tally.seconds - waited_s) / tally.targets,
        max(tally.undelivered_blocks - config.decoder.window + 1, 1),
    )
    waits = tally.targets / in_flight + tally.repairs + tally.retransmissions + tally.resyncs
    limited = waited_s > 0.4 * tally.seconds and waits * (round_trip_s + block_s) > 0.7 * tally.seconds
    advice = delay_to_hide(config, round_trip_s, max(block_s, 1e-6), pace)
    return advice if limited and advice > 1.5 * in_flight else None
