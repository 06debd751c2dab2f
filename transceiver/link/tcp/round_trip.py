"""This module works out what the network's round trip costs, and the feedback delay that hides it."""

import math
import time
from dataclasses import replace

from ...measure.tally import Tally
from ...options.link_config import LinkConfig
from ...options.run_plan import NEGLIGIBLE_ROUND_TRIP_S, RunPlan, plan_run
from ...options.timing import fill_seconds
from ...protocol.limits import max_feedback_delay
from ...protocol.supplies import SeededStream
from ..receiver_loop import SingleLoop, drive, new_receiver

_TRIAL_S = 0.15  # longer times the decoder better, and holds up every session
_FEWEST_TARGETS = 8  # from which a block's time can be told


def delay_to_hide(plan: RunPlan, block_s: float) -> int:
    """Return a delay, in blocks, that keeps a receiver busy for a round trip if it takes `block_s` over each."""
    config = plan.config
    timing = config.timing()
    shortest = config.stream.shortest_transmission(config.code.block_size)
    block_s = max(block_s, plan.block_seconds(shortest), fill_seconds(config.code, config.stream, checked=False))
    blocks = math.ceil(1.25 * (plan.round_trip_s or 0) / block_s) + 2  # with some to spare, as both times vary
    delay = min(blocks * max(shortest, timing.fill) / shortest, max_feedback_delay(config.code.block_size))
    if timing.deadline is not None:  # with time left to send a block again
        spare = timing.deadline.at(shortest) - timing.least_latency(config.decoder.window, shortest)
        delay = min(delay, spare / shortest)
    return max(int(delay), 0)


def with_automatic_delay(plan: RunPlan) -> LinkConfig:
    """Return the link with a feedback delay that hides its round trip, going by a short timed trial of its decoder."""
    if (plan.round_trip_s or 0) < NEGLIGIBLE_ROUND_TRIP_S:
        return plan.config
    config = plan.config
    trial = plan_run(config)
    transport = SingleLoop(trial, SeededStream(config.code.block_size, config.stream.seed))
    steps = drive(new_receiver(trial), transport)
    started = time.perf_counter()
    targets = 0
    busy_s = 0.0
    for progress in steps:
        targets += progress.work.targets
        busy_s = time.perf_counter() - started
        if busy_s > _TRIAL_S:
            break
    recovery = replace(config.recovery, feedback_delay=delay_to_hide(plan, busy_s / max(targets, 1)))
    return replace(config, recovery=recovery)


def _keeps_its_pace(plan: RunPlan, tally: Tally) -> bool:
    """Return whether a paced link is as fast as it was asked to be. Such a one waits much, but not for the network."""
    if plan.is_real_time:
        paced_s = tally.air_seconds(plan.config.channel.symbol_rate) or 0.0
    else:
        paced_s = (tally.targets + plan.config.decoder.window) * plan.block_seconds(0)
    starting_s = 2 * (plan.round_trip_s or 0)
    return paced_s > 0 and paced_s > 0.9 * (tally.seconds - starting_s)


def advised_delay(plan: RunPlan, tally: Tally, waited_s: float) -> int | None:
    """Return a feedback delay to advise, or None unless the round trip is what limits the link."""
    round_trip_s = plan.round_trip_s or 0
    if round_trip_s < NEGLIGIBLE_ROUND_TRIP_S or tally.targets < _FEWEST_TARGETS or _keeps_its_pace(plan, tally):
        return None
    block_s = (tally.seconds - waited_s) / tally.targets
    in_flight = max(tally.undelivered_blocks - plan.config.decoder.window + 1, 1)
    round_trips = tally.targets / in_flight + tally.repairs + tally.retransmissions + tally.resyncs
    waits_much = waited_s > 0.4 * tally.seconds
    round_trips_explain_it = round_trips * (round_trip_s + block_s) > 0.7 * tally.seconds
    advice = delay_to_hide(plan, max(block_s, 1e-6))
    return advice if waits_much and round_trips_explain_it and advice > 1.5 * in_flight else None
