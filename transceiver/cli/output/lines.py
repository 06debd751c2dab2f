"""This module words the lines that a command prints as it runs."""

from ...measure.summary import Summary, lateness_in_words
from ...measure.wording import bitrate, error_rate, percentiles, shown


def round_trip_advice(round_trip_s: float | None, delay: int) -> str:
    milliseconds = 1000 * (round_trip_s or 0)
    return f"the {milliseconds:.0f} ms round trip limits throughput: rx --feedback-delay {delay} would hide it"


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
