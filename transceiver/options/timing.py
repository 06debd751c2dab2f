"""This module converts delays, deadlines and bitrates, as users give them, to symbols."""

import math

from channel.channel_config import ChannelConfig

from ..base.errors import require, require_within
from ..code.braided_code import Code
from ..protocol.checked_blocks import payload_bits
from ..protocol.limits import max_feedback_delay, most_symbols
from ..protocol.recovery.recovery_config import RecoveryConfig
from ..protocol.stream_config import StreamConfig
from ..protocol.timeline import Duration, Timing

_ROUNDING = 1e-6


def fill_seconds(code: Code, stream: StreamConfig, *, checked: bool) -> float:
    """Return how long a source with a bitrate takes over a block's payload, or 0 without one."""
    return payload_bits(code.block_size, checked=checked) / stream.bitrate if stream.bitrate else 0.0


def timing_of(
    code: Code, stream: StreamConfig, channel: ChannelConfig, recovery: RecoveryConfig, *, checked: bool
) -> Timing:
    length = stream.shortest_transmission(code.block_size)

    def span(blocks: float | None, seconds: float | None) -> Duration | None:
        if seconds is not None:
            require(not seconds or channel.symbol_rate is not None, "a time in seconds needs --symbol-rate")
            return Duration(math.floor(seconds * (channel.symbol_rate or 0) + _ROUNDING))
        if blocks is None:
            return None
        return (
            Duration(blocks=blocks) if stream.fixed_rate is None else Duration(math.floor(blocks * length + _ROUNDING))
        )

    back = span(recovery.feedback_delay or None, recovery.feedback_delay_s)
    whole = span(recovery.round_trip, recovery.round_trip_s) or back or Duration()
    back = back or Duration(whole.symbols - whole.symbols // 2, whole.blocks / 2)
    forward = Duration(whole.symbols - back.symbols, whole.blocks - back.blocks)
    mixes_units = max(forward) > 0
    advice = "; with --rate auto, give both in one unit" if mixes_units else ""
    require(min(forward) >= 0, f"--feedback-delay is part of --round-trip, so it cannot be longer{advice}")
    fill = fill_seconds(code, stream, checked=checked) * (channel.symbol_rate or 0)
    in_flight = math.ceil(whole.at(length) / max(length, fill))
    require_within("the round trip in blocks, at this block size,", in_flight, 0, max_feedback_delay(code.block_size))
    return Timing(forward, back, span(recovery.deadline, recovery.deadline_s), fill)


def require_room_in_deadline(
    timing: Timing, window: int, code: Code, stream: StreamConfig, symbol_rate: float | None
) -> None:
    """Refuse a deadline that no block could meet.

    Where lengths vary, the length that suits the deadline best is assumed.
    """
    deadline = timing.deadline
    if deadline is None:
        return
    length = stream.shortest_transmission(code.block_size)
    if deadline.blocks:  # and idle air is no block
        length = most_symbols(code.block_size, 1)
        timing = timing._replace(fill=0)
    least = timing.least_latency(window, length)
    in_seconds = f", or {least / symbol_rate:.6g} s" if symbol_rate and not deadline.blocks else ""
    require(
        deadline.at(length) >= least,
        f"the deadline must be at least a window plus the forward flight: {least / length:.6g} blocks{in_seconds}",
    )
