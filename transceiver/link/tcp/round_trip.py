"""What the network's round trip costs, and the feedback delay that hides it."""

import math
import time
from dataclasses import replace

from ...measure.tally import Tally
from ...options.link_config import LinkConfig, fill_symbols
from ...protocol.config import max_feedback_delay
from ...protocol.payloads import SeededStream
from ..loop import drive, new_receiver
from ..pace import Pace

NEGLIGIBLE_S = 0.001  # below this the network is no part of the experiment, and drafts are invited
_TRIAL_S = 0.15


def delay_to_hide(config: LinkConfig, round_trip_s: float, block_s: float, pace: Pace) -> int:
    """Enough blocks to keep busy, for a round trip, a receiver that takes `block_s` over each."""
    shortest = config.stream.shortest_transmission(config.code.block_size)
    block_s = max(block_s, pace.seconds(1, shortest))
    if config.stream.bitrate:
        block_s = max(block_s, config.code.block_size / config.stream.bitrate)
    most, deadline = max_feedback_delay(config.code.block_size), config.recovery.deadline
    if config.recovery.deadline_s is not None:
        fill = fill_symbols(config.code, config.stream, config.channel)
        deadline = config.air_symbols(config.recovery.deadline_s) / max(shortest, fill)
    if deadline is not None:
        most = min(most, int(deadline) - config.decoder.window)
    return min(math.ceil(1.25 * round_trip_s / block_s) + 2, most)


def with_automatic_delay(config: LinkConfig, round_trip_s: float, pace: Pace) -> LinkConfig:
    """Times the decoder on a short trial of this very link."""
    if round_trip_s < NEGLIGIBLE_S:
        return config
    receiver, targets, busy_s = new_receiver(config), 0, 0.0
    steps = drive(config, SeededStream(config.code.block_size, config.stream.seed), receiver)
    started = time.perf_counter()
    for progress in steps:
        targets, busy_s = targets + progress.targets, time.perf_counter() - started
        if busy_s > _TRIAL_S:
            break
    delay = delay_to_hide(config, round_trip_s, busy_s / max(targets, 1), pace)
    return replace(config, recovery=replace(config.recovery, feedback_delay=delay))


def advised_delay(config: LinkConfig, round_trip_s: float, tally: Tally, busy_s: float, pace: Pace) -> int | None:
    """None unless the link is running against the ceiling that the round trip sets."""
    if round_trip_s < NEGLIGIBLE_S or tally.targets < 8:
        return None
    block_s, in_flight = busy_s / tally.targets, config.recovery.feedback_delay + 1.0
    if config.recovery.feedback_delay_s:
        in_flight += config.air_symbols(config.recovery.feedback_delay_s) * tally.targets / max(tally.symbols_sent, 1)
    waits = tally.targets / in_flight + tally.repairs + tally.retransmissions + tally.resyncs
    limited = busy_s < 0.6 * tally.seconds and waits * (round_trip_s + block_s) > 0.7 * tally.seconds
    advice = delay_to_hide(config, round_trip_s, block_s, pace)
    return advice if limited and advice > 1.5 * in_flight else None
