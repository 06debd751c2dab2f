"""This module defines the figures of a run or an interval. One that cannot be known is None."""

import dataclasses
import json
import math
from dataclasses import dataclass, field
from typing import Any

from ..files.text import printable
from ..options.link_config import LinkConfig
from .histogram import Latency
from .lateness import MAX_LAG_S
from .packet_counts import PacketCounts
from .tally import Tally, ratio
from .wording import bitrate, counted, error_rate, percentiles, shown

SUMMARY_FORMAT = 1
# The two causes for which a link can fall behind real time.
MACHINE = "machine"
NETWORK = "network"
_NEGLIGIBLE_LATE_SHARE = 0.01  # of the blocks; no more than these being late is worth no word


def _finite(value: float) -> float | None:
    return round(value, 10) + 0.0 if math.isfinite(value) else None


@dataclass(frozen=True)
class PacketFigures:
    """These are the figures of the packets in one direction, on the wall clock."""

    offered: int | None = None
    delivered: int | None = None
    dropped: int | None = None
    lost: int | None = None
    queued: int | None = None
    latency_ms: Latency = field(default_factory=Latency)
    expired: int | None = None
    refused: int | None = None
    goodput_bps: float | None = None

    def counts_in_words(self) -> str:
        dropped = "drops unknown" if self.dropped is None else f"{self.dropped:,} dropped"
        causes = ", ".join(
            f"{count:,} {fate}" for fate, count in (("expired", self.expired), ("refused", self.refused)) if count
        )
        lost = f"{self.lost:,} lost ({causes})" if causes else f"{self.lost:,} lost"
        return f"{self.offered:,} offered, {self.delivered:,} delivered, {dropped}, {lost}"

    def in_words(self) -> str:
        latency = f"latency p50/p99 {percentiles(self.latency_ms)} ms"
        return f"{self.counts_in_words()}; {latency}, goodput {bitrate(self.goodput_bps)}"


def _packet_figures(counts: PacketCounts, tally: Tally) -> PacketFigures:
    return PacketFigures(
        offered=counts.offered,
        delivered=counts.delivered,
        dropped=None if counts.has_unseen_drops and not counts.dropped else counts.dropped,
        lost=counts.lost,
        queued=counts.queued,
        latency_ms=Latency.of(counts.latency_ms),
        expired=counts.expired,
        refused=counts.refused,
        goodput_bps=None if tally.is_from_before_0_4 else ratio(8 * counts.delivered_bytes, tally.seconds),
    )


@dataclass(frozen=True)
class Packets(PacketFigures):
    """These are the figures of the packets that cross the decoder, and of their replies."""

    replies: PacketFigures = field(default_factory=PacketFigures)

    @classmethod
    def of(cls, tally: Tally) -> "Packets":
        forward = _packet_figures(tally.packets, tally)
        return cls(**vars(forward), replies=_packet_figures(tally.replies, tally))


@dataclass(frozen=True, kw_only=True, repr=False)
class Summary:
    """A summary has the figures of a run, which docs/figures.md defines. It prints as the command line does."""

    seconds: float
    blocks: int
    bits: int
    bit_errors: int | None
    block_errors: int
    flagged_blocks: int
    missed_deadlines: int
    ber: float | None
    raw_ber: float | None
    ebn0_db: float | None
    esn0_db: float | None
    extensions: int
    resyncs: int
    retransmissions: int
    repairs: int
    mean_window: float | None
    mean_iterations: float | None
    symbols_sent: int
    effective_rate: float | None
    correct_rate: float | None
    capacity: float | None
    throughput_bps: float | None
    latency_blocks: Latency
    latency_ms: Latency
    config: dict[str, Any]
    air_seconds: float | None = None
    goodput_bps: float | None = None
    latency_air_ms: Latency = field(default_factory=Latency)
    share_of_capacity: float | None = None
    gaussian_capacity: float | None = None
    heard_esn0_db: float | None = None
    undelivered_blocks: int | None = None
    snr_log: str | None = None
    behind_real_time: float | None = None
    packets: Packets | None = None
    idle_symbols: int | None = None
    network_round_trip_ms: float | None = None
    behind_because: str | None = None
    verified_bytes: int | None = None

    @classmethod
    def of(cls, tally: Tally, config: LinkConfig) -> "Summary":
        channel = config.channel
        has_noise = math.isfinite(channel.esn0_db) or tally.flips > 0  # a control may have added some
        knows_capacity = config.own_channel is None
        is_from_before_0_3 = tally.symbols_heard and not tally.esn0_sum  # such a receiver reports fewer counts
        return cls(
            seconds=tally.seconds,
            blocks=tally.blocks,
            bits=tally.bits,
            bit_errors=None if tally.unverifiable_blocks else tally.bit_errors,
            block_errors=tally.block_errors,
            flagged_blocks=tally.flagged_blocks,
            missed_deadlines=tally.missed_deadlines,
            ber=tally.ber,
            raw_ber=tally.raw_ber,
            ebn0_db=_ebn0_db(tally, config),
            esn0_db=_finite(channel.esn0_db),
            extensions=tally.extensions,
            resyncs=tally.resyncs,
            retransmissions=tally.retransmissions,
            repairs=tally.repairs,
            mean_window=tally.mean_window,
            mean_iterations=_rounded(tally.mean_iterations),
            symbols_sent=tally.symbols_sent,
            effective_rate=tally.effective_rate,
            correct_rate=tally.correct_rate,
            capacity=_rounded(tally.capacity) if knows_capacity else None,
            throughput_bps=tally.throughput_bps,
            latency_blocks=Latency.of(tally.latency_blocks),
            latency_ms=Latency.of(tally.latency_ms),
            config=config.options,
            air_seconds=tally.air_seconds(channel.symbol_rate),
            goodput_bps=tally.goodput_bps(channel.symbol_rate),
            latency_air_ms=Latency.of(tally.latency_air_ms),
            share_of_capacity=tally.share_of_capacity if knows_capacity else None,
            gaussian_capacity=_rounded(tally.gaussian_capacity) if has_noise and knows_capacity else None,
            heard_esn0_db=_rounded(tally.heard_esn0_db, 5) if has_noise else None,
            undelivered_blocks=None if is_from_before_0_3 else tally.undelivered_blocks,
            snr_log=channel.snr_log_reading,
            behind_real_time=tally.behind_real_time,
            behind_because=MACHINE if tally.blocks_behind else None,
            packets=Packets.of(tally) if tally.carries_packets else None,
            idle_symbols=None if tally.is_from_before_0_4 else tally.idle_symbols,
        )

    def __repr__(self) -> str:
        return "\n".join(f"{name:10} {text}" for name, text in in_words(self).items())

    def to_json(self) -> str:
        figures = dataclasses.asdict(dataclasses.replace(self, config={}))  # or it would copy a whole SNR log
        return json.dumps({"format": SUMMARY_FORMAT, **figures, "config": self.config}, allow_nan=False)


def _ebn0_db(tally: Tally, config: LinkConfig) -> float | None:
    """Return Eb/N0 as it was set or, with `auto` or a log, the energy spent on each bit.

    That comes from the linear mean of Es/N0, and R̃.
    """
    esn0_db = config.channel.esn0_db
    rate = config.stream.nominal_rate
    if rate is None or config.channel.follows_log:
        rate = tally.effective_rate
        linear_esn0 = ratio(tally.esn0_sum, tally.symbols_heard)
        if linear_esn0 and math.isfinite(esn0_db) and abs(10 * math.log10(linear_esn0) - esn0_db) > 1e-6:
            esn0_db = round(10 * math.log10(linear_esn0), 6)
    return _finite(esn0_db - 10 * math.log10(rate)) if rate and rate > 0 else None


def _rounded(value: float | None, digits: int = 8) -> float | None:
    """Round a figure, since the last digits of a sum of floats depend on how it was batched."""
    return None if value is None else round(value, digits) + 0.0


# In words


def in_words(s: Summary) -> dict[str, str]:
    """Return the lines that a summary prints, each under its heading."""
    lines = {
        "delivered": _delivered_line(s),
        "channel": _channel_line(s),
        "errors": _errors_line(s),
        "rate": _rate_line(s),
        "recovery": f"{requests_in_words(s)}, {counted(s.extensions, 'window extension')}",
        "decoder": f"mean window {shown(s.mean_window, '.3f')}, mean iterations {shown(s.mean_iterations, '.2f')}",
        "latency": _latency_line(s),
        "packets": s.packets.in_words() if s.packets else "",
        "replies": s.packets.replies.in_words() if s.packets and s.packets.replies.offered else "",
        "network": "" if s.network_round_trip_ms is None else round_trip_in_words(s.network_round_trip_ms),
        "real time": _real_time_line(s),
        "SNR log": printable(s.snr_log or "", 900),
        "on air": _air_line(s),
    }
    return {name: text for name, text in lines.items() if text}


def round_trip_in_words(milliseconds: float) -> str:
    return f"round trip {milliseconds:.{1 if milliseconds >= 1 else 2}f} ms"


def requests_in_words(s: Summary) -> str:
    requests = {"resync": s.resyncs, "retransmission": s.retransmissions, "repair": s.repairs}
    return ", ".join(counted(count, noun) for noun, count in requests.items())


def lateness_in_words(s: Summary) -> str:
    share = s.behind_real_time or 0
    if share <= _NEGLIGIBLE_LATE_SHARE:
        return ""
    if s.behind_because == NETWORK:
        return f"the network's round trip held up {share:.0%} of the blocks: the timing is not the link's"
    return f"this machine fell behind for {share:.0%} of the blocks: the timing is not the link's"


def _delivered_line(s: Summary) -> str:
    line = f"{counted(s.blocks, 'block')}, {counted(s.bits, 'bit')}"
    if s.seconds:  # a replay has no wall clock
        line += f" in {s.seconds:.2f} s: {bitrate(s.throughput_bps)}"
    if s.verified_bytes is not None:
        return f"{line}; verified, {counted(s.verified_bytes, 'byte')}"
    has_all_its_blocks = s.blocks == s.config["blocks"]
    is_stuck = (s.undelivered_blocks or 0) >= s.config["window"] or s.bits == 0
    if is_stuck and s.undelivered_blocks and not (s.packets or has_all_its_blocks):
        line += f"; {s.undelivered_blocks:,} more sent, and not delivered"
    return line


def _channel_line(s: Summary) -> str:
    raw_ber = f"raw BER {error_rate(s.raw_ber)}"
    if s.esn0_db is None:
        return f"noiseless{'' if s.heard_esn0_db is None else ' at first'}, {raw_ber}"
    ebn0 = f"Eb/N0 {shown(s.ebn0_db, '.2f')} dB"
    esn0 = f"Es/N0 {s.esn0_db:.2f} dB"
    if s.heard_esn0_db is not None and abs(s.heard_esn0_db - s.esn0_db) > 0.005:
        esn0 += f" ({s.heard_esn0_db:.2f} dB as heard)"
    if s.config["snr_trace"]:
        return f"{ebn0} from the energy received, mean {esn0}, {raw_ber}"
    return f"{ebn0}, {esn0}, {raw_ber}"


def _errors_line(s: Summary) -> str:
    line = f"{counted(s.bit_errors, 'bit')} (BER {error_rate(s.ber)}), {counted(s.block_errors, 'block')}"
    if s.config["deadline"] and not s.packets:  # theirs is told in packets
        line += f", {s.missed_deadlines:,} given up for the deadline"
    return line


def _rate_line(s: Summary) -> str:
    effective = f"effective {shown(s.effective_rate, '.4f')}"
    if s.block_errors:
        effective += f" ({shown(s.correct_rate, '.4f')} in correct blocks)"
    nominal = f"nominal {s.config['rate']}"
    if s.config["modulation"] not in ("bpsk", "auto"):
        nominal += f" of {s.config['modulation']}"
    capacity = f"capacity {shown(s.capacity, '.4f')}"
    if s.share_of_capacity is not None:
        capacity += f" ({s.share_of_capacity:.1%} reached)"
    return f"{effective}, {nominal}, {capacity}"


def _latency_line(s: Summary) -> str:
    in_blocks = f"p50/p99 {percentiles(s.latency_blocks)} blocks"
    return f"{in_blocks}, {percentiles(s.latency_ms)} ms of wall time" if s.seconds else in_blocks


def _real_time_line(s: Summary) -> str:
    words = [lateness_in_words(s)]
    slipped_s = s.seconds - (s.air_seconds or 0)
    if s.behind_real_time and slipped_s > MAX_LAG_S:
        words.append(f"the channel's clock, with its log and its fades, ended {slipped_s:.1f} s behind the wall clock")
    return "; ".join(filter(None, words))


def _air_line(s: Summary) -> str:
    if s.air_seconds is None:
        return ""
    line = f"{s.air_seconds:,.2f} s"
    if s.idle_symbols:
        line += f" ({s.idle_symbols / (s.air_seconds * s.config['symbol_rate']):.0%} idle)"
    if s.packets:  # they live on the wall clock
        return line
    return f"{line}, goodput {bitrate(s.goodput_bps)}, latency p50/p99 {percentiles(s.latency_air_ms)} ms"
