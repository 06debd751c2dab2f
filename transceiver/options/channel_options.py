"""This module builds the channel's configuration from its options, and the options from the configuration."""

import math
from itertools import pairwise
from typing import Any

from channel import esn0_from_ebn0, shannon_limit_ebn0_db
from channel.channel_config import ChannelConfig, Fade, SnrPoints

from ..base.errors import UsageError, require
from ..base.log import log
from ..code.braided_code import Code
from ..protocol.stream_config import StreamConfig
from .definitions import AUTO_ESN0_DB, CHANNEL, LOG_OPTIONS, OPTIONS
from .parsers import Seconds, SnrLog
from .snr_log.reader import read_snr_log

_ROUNDING = 1e-9
SNR_OPTIONS = ("ebn0", "esn0", "snr_trace")
CHANNEL_OPTIONS = tuple(name for name, option in OPTIONS.items() if option.group == CHANNEL)


def block_symbols(code: Code, stream: StreamConfig) -> int:
    """Return how long a block is on the air clock, where a channel's times are given in blocks."""
    return 3 * code.block_size if stream.fixed_rate is None else stream.shortest_transmission(code.block_size)


def fades_by_symbol(stream: StreamConfig, channel: ChannelConfig) -> bool:
    """Return whether each symbol meets the SNR of its own moment.

    If not, it is a block-fading channel, on which anything shorter than a block could pass unmet.
    """
    lengths = [fade.length for fade in channel.fades]
    lengths += [end - start for (start, _), (end, _) in pairwise(channel.snr_log)]
    return stream.fixed_rate is None or channel.has_seconds or min(lengths, default=1) < 1 - _ROUNDING


def with_log_read(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with the points of an SNR log in place of its path."""
    options = dict(options)
    given = [name for name in LOG_OPTIONS if options.get(name) is not None]
    columns, time, gaps = (options.pop(name, None) for name in LOG_OPTIONS)
    path = options.get("snr_trace")
    if isinstance(path, str):
        options["snr_trace"] = read_snr_log(path, columns, timed="symbol_rate" in options, time=time, gaps=gaps)
    elif given:
        raise UsageError(f"{OPTIONS[given[0]].flag} needs a log as --snr-trace")
    return options


def warn_of_unitless_times(options: dict[str, Any]) -> None:
    """Warn if a program gave an SNR trace with bare times beside a symbol rate, since it may have meant seconds."""
    points = options.get("snr_trace")
    if options.get("symbol_rate") is None or not isinstance(points, list) or isinstance(points, SnrLog):
        return
    times = [time for time, _ in points if time and not isinstance(time, Seconds)]
    if times:
        reason = f'the times of snr_trace have no unit, so they are taken as blocks: for seconds, write "{times[0]:g}s"'
        log.warning("times_taken_as_blocks", reason=reason)


def _mean_db(in_blocks: SnrPoints, in_seconds: SnrPoints) -> float:
    """Return a log's mean SNR, over a timed log's time, or else over the rows."""
    if len(in_seconds) > 1:
        seconds = in_seconds[-1][0] - in_seconds[0][0]
        if seconds > 0:
            return sum(db * (end - start) for (start, db), (end, _) in pairwise(in_seconds)) / seconds
    points = in_blocks + in_seconds
    return sum(db for _, db in points) / len(points)


def _esn0_db(stream: StreamConfig, ebn0: float | None, esn0: float | None) -> float:
    """Return Es/N0. With no SNR given, the channel is 1 dB above the Shannon limit of the rate."""
    rate = stream.fixed_rate
    if rate is None:
        require(ebn0 is None, "with --rate auto, Eb/N0 is a result: give the SNR as --esn0")
        return AUTO_ESN0_DB[stream.modulation] if esn0 is None else esn0
    if esn0 is not None:
        return esn0
    ebn0 = round(shannon_limit_ebn0_db(float(rate), stream.modulation) + 1, 2) if ebn0 is None else ebn0
    return esn0_from_ebn0(ebn0, stream.nominal_rate or 1)


def channel_from_options(code: Code, stream: StreamConfig, options: dict[str, Any]) -> ChannelConfig:
    """Build the channel from options that have been through `parse_options`."""
    options = with_log_read(options)
    ebn0, esn0, points, coherence = (options.get(name) for name in (*SNR_OPTIONS, "rayleigh"))
    require(
        (ebn0 is not None) + (esn0 is not None) + bool(points) <= 1, "give only one of --ebn0, --esn0 and --snr-trace"
    )
    log_in_blocks = tuple((time, db) for time, db in points or () if not isinstance(time, Seconds))
    log_in_seconds = tuple((time.value, db) for time, db in points or () if isinstance(time, Seconds))
    require(not (log_in_blocks and log_in_seconds), "an SNR trace's times must be all in blocks or all in seconds")

    def in_seconds(time: float | Seconds) -> float:
        block_s: float = block_symbols(code, stream) / (options.get("symbol_rate") or math.inf)
        return time.value if isinstance(time, Seconds) else time * block_s

    fades = []
    fades_s = []
    for start, length, depth_db in options.get("fade", ()):
        if isinstance(start, Seconds) or isinstance(length, Seconds):
            require("symbol_rate" in options, "a time in seconds needs --symbol-rate")
            fades_s.append(Fade(in_seconds(start), in_seconds(length), depth_db))
        else:
            fades.append(Fade(start, length, depth_db))
    try:
        return ChannelConfig(
            esn0_db=_mean_db(log_in_blocks, log_in_seconds) if points else _esn0_db(stream, ebn0, esn0),
            fades=tuple(fades),
            coherence=None if isinstance(coherence, Seconds) else coherence,
            snr_log=log_in_blocks,
            symbol_rate=options.get("symbol_rate"),
            fades_s=tuple(fades_s),
            coherence_s=coherence.value if isinstance(coherence, Seconds) else None,
            snr_log_s=log_in_seconds,
            snr_log_reading=points.reading if isinstance(points, SnrLog) else None,
        )
    except ValueError as error:
        raise UsageError(str(error)) from None


def blocks_or_seconds(blocks: float | None, seconds: float | None) -> float | str | None:
    return blocks if seconds is None else str(Seconds(seconds))


def options_of_channel(channel: ChannelConfig) -> dict[str, Any]:
    """Return the channel's options, fit for strict JSON."""
    esn0 = channel.esn0_db
    return {
        "esn0": None if channel.follows_log else esn0 if math.isfinite(esn0) else "inf",
        "symbol_rate": channel.symbol_rate,
        "fade": [list(fade) for fade in channel.fades]
        + [[str(Seconds(start)), str(Seconds(length)), db] for start, length, db in channel.fades_s],
        "rayleigh": blocks_or_seconds(channel.coherence, channel.coherence_s),
        "snr_trace": [list(point) for point in channel.snr_log]
        + [[str(Seconds(s)), db] for s, db in channel.snr_log_s],
    }
