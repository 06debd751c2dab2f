"""Figures as people read them."""

from ..files.text import printable
from ..measure.histogram import Latency
from ..measure.summary import Packets, Summary

UNKNOWN = "-"
_HICCUPS = 0.01  # of the blocks


def shown(value: float | None, form: str = ".3g") -> str:
    return UNKNOWN if value is None else format(value, form)


def error_rate(value: float | None) -> str:
    return "0" if value == 0 else shown(value, ".3f" if (value or 0) >= 0.01 else ".1e")


def bitrate(value: float | None) -> str:
    if value is None:
        return UNKNOWN
    if value < 1000:
        return f"{value:.3g} b/s"
    return f"{value / 1e6:.2f} Mb/s" if value >= 1e6 else f"{value / 1e3:.1f} kb/s"


def percentiles(latency: Latency) -> str:
    return f"{shown(latency.p50, 'g')}/{shown(latency.p99, 'g')}"


def round_trip_advice(round_trip_s: float | None, delay: int) -> str:
    milliseconds = 1000 * (round_trip_s or 0)
    return f"the {milliseconds:.0f} ms round trip limits throughput: rx --feedback-delay {delay} would hide it"


def packet_counts(packets: Packets) -> str:
    return ", ".join(f"{getattr(packets, name):,} {name}" for name in ("offered", "delivered", "dropped", "lost"))


def falling_behind(part: Summary) -> str:
    share = part.behind_real_time or 0
    if share <= _HICCUPS:
        return ""
    return f"this machine fell behind for {share:.0%} of the blocks: the timing is not the link's"


def interval_line(elapsed_s: float, part: Summary) -> str:
    """On the air clock, if there is one."""
    packets = part.packets
    if packets is not None:
        return (
            f"{elapsed_s:6.1f} s  packets {packet_counts(packets)}, {packets.queued:,} queued  "
            f"latency p50/p99 {percentiles(packets.latency_ms)} ms  {bitrate(part.goodput_bps)}  "
            f"requests {part.resyncs + part.retransmissions + part.repairs}  {falling_behind(part)}"
        ).rstrip()
    on_air = part.air_seconds is not None
    clock = "s on air" if on_air else "s"
    speed, latency = (part.goodput_bps, part.latency_air_ms) if on_air else (part.throughput_bps, part.latency_ms)
    return (
        f"{elapsed_s:6.1f} {clock}  {part.blocks:6} blocks  {bitrate(speed):>11}  "
        f"correct rate {shown(part.correct_rate, '.4f')}  BER {error_rate(part.ber)}  "
        f"latency p50/p99 {percentiles(part.latency_blocks)} blocks, {percentiles(latency)} ms  "
        f"requests {part.resyncs + part.retransmissions + part.repairs}"
    )


def summary_text(s: Summary) -> str:
    reached = "" if s.share_of_capacity is None else f" ({s.share_of_capacity:.1%} reached)"
    late = f", {s.missed_deadlines:,} given up for the deadline" if s.config["deadline"] else ""
    snr = "noiseless" if s.esn0_db is None else f"Eb/N0 {shown(s.ebn0_db, '.2f')} dB, Es/N0 {s.esn0_db:.2f} dB"
    if s.esn0_db is not None and s.heard_esn0_db is not None and abs(s.heard_esn0_db - s.esn0_db) > 0.005:
        snr += f" ({s.heard_esn0_db:.2f} dB as heard)"
    if s.config["snr_trace"]:
        snr = snr.replace(" dB, Es/N0", " dB from the energy received, mean Es/N0")
    correct = f" ({shown(s.correct_rate, '.4f')} in correct blocks)" if s.block_errors else ""
    is_stuck = (s.undelivered_blocks or 0) >= s.config["window"] or s.bits == 0
    left = (
        f"; {s.undelivered_blocks:,} more were sent, and not delivered"
        if is_stuck and s.undelivered_blocks and not s.packets
        else ""
    )
    modulation = s.config["modulation"]
    nominal = s.config["rate"] + ("" if modulation in ("bpsk", "auto") else f" of {modulation}")
    speed = wall_latency = ""
    if s.seconds:  # a replay has no wall clock
        speed = f" in {s.seconds:.2f} s: {bitrate(s.throughput_bps)}"
        wall_latency = f", {percentiles(s.latency_ms)} ms of wall time"
    rows = {
        "delivered": f"{s.blocks:,} blocks, {s.bits:,} bits{speed}{left}",
        "channel": f"{snr}, raw BER {error_rate(s.raw_ber)}",
        "errors": f"{shown(s.bit_errors, ',')} bits (BER {error_rate(s.ber)}), {s.block_errors:,} blocks{late}",
        "rate": f"effective {shown(s.effective_rate, '.4f')}{correct}, nominal {nominal}, "
        f"capacity {shown(s.capacity, '.4f')}{reached}",
        "recovery": f"{s.resyncs:,} resyncs, {s.retransmissions:,} retransmissions, {s.repairs:,} repairs, "
        f"{s.extensions:,} window extensions",
        "decoder": f"mean window {shown(s.mean_window, '.3f')}, mean iterations {shown(s.mean_iterations, '.2f')}",
        "latency": f"p50/p99 {percentiles(s.latency_blocks)} blocks{wall_latency}",
    }
    if s.packets is not None:
        rows["packets"] = f"{packet_counts(s.packets)}; latency p50/p99 {percentiles(s.packets.latency_ms)} ms"
    if falling_behind(s):
        rows["real time"] = falling_behind(s)
    if s.snr_log is not None:
        rows["SNR log"] = printable(s.snr_log, 900)
    if s.air_seconds is not None:
        rows["on air"] = (
            f"{s.air_seconds:,.2f} s, goodput {bitrate(s.goodput_bps)}, "
            f"latency p50/p99 {percentiles(s.latency_air_ms)} ms"
        )
    return "\n".join(f"{name:10} {text}" for name, text in rows.items())
