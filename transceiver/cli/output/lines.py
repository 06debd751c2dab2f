"""This module words the lines that a command prints as it runs."""

import math

from ...measure.situation import Peer, Situation
from ...measure.summary import Summary, lateness_in_words
from ...measure.wording import bitrate, error_rate, percentiles, shown
from ...options.run_plan import RunPlan

_SILENCE_S = 1.0  # five heartbeats


def silent_peer(situation: Situation) -> Peer | None:
    return next((peer for peer in situation.peers if peer.silent_s >= _SILENCE_S), None)


def silence_in_words(situation: Situation) -> str:
    """Say which peer has fallen silent, and for how long. The text is empty while all are heard from."""
    peer = silent_peer(situation)
    if peer is None:
        return ""
    return f"the {peer.role} at {peer.address} has been silent for {math.floor(peer.silent_s)} s"


def round_trip_advice(plan: RunPlan, delay: int) -> str:
    """Advise the option that would hide the network. A feedback delay may not be longer than a `--round-trip`."""
    recovery = plan.config.recovery
    has_round_trip = recovery.round_trip is not None or recovery.round_trip_s is not None
    option = f"--round-trip {delay}" if has_round_trip else f"rx --feedback-delay {delay}"
    return f"the {1000 * (plan.round_trip_s or 0):.0f} ms round trip limits throughput: {option} would hide it"


def interval_line(elapsed_s: float, part: Summary) -> str:
    """Return the plain line for one interval. Its times are on the air clock, if there is one."""
    packets = part.packets
    if packets is not None:
        return (
            f"{elapsed_s:6.1f} s  packets {packets.counts_in_words()}, {packets.queued:,} queued  "
            f"latency p50/p99 {percentiles(packets.latency_ms)} ms  {bitrate(packets.goodput_bps)}  "
            f"requests {part.resyncs + part.retransmissions + part.repairs}  {lateness_in_words(part)}"
        ).rstrip()
    on_air = part.air_seconds is not None
    clock = "s on air" if on_air else "s"
    speed = part.goodput_bps if on_air else part.throughput_bps
    latency = part.latency_air_ms if on_air else part.latency_ms
    return (
        f"{elapsed_s:6.1f} {clock}  {part.blocks:6} blocks  {bitrate(speed):>11}  "
        f"correct rate {shown(part.correct_rate, '.4f')}  BER {error_rate(part.ber)}  "
        f"latency p50/p99 {percentiles(part.latency_blocks)} blocks, {percentiles(latency)} ms  "
        f"requests {part.resyncs + part.retransmissions + part.repairs}"
    )
