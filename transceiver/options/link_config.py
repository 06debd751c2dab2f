"""Everything that defines a run, and the rules that span its parts."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from channel.config import ChannelConfig

from ..base.errors import require, require_within
from ..code.config import Code
from ..decoder.config import HIGH_ORDER_THRESHOLD, DecoderConfig
from ..protocol.config import AUTO, RecoveryConfig, StreamConfig, max_feedback_delay
from ..protocol.framing import MIN_CHECKED_BLOCK_SIZE, payload_bits
from .channel_options import blocks_or_seconds, channel_from_options, options_of_channel
from .code_options import code_from_options, options_of_code
from .definitions import parse_options
from .parsers import Seconds

_MAY_BE_SECONDS = ("feedback_delay", "deadline")


def require_room_for_crc(code: Code) -> None:
    require(
        code.block_size >= MIN_CHECKED_BLOCK_SIZE,
        f"files, pipes and repeat put a CRC in each block, so the block size must be {MIN_CHECKED_BLOCK_SIZE} or more",
    )


def for_real_data(options: dict[str, Any]) -> dict[str, Any]:
    """Files and pipes have their own default recovery."""
    return options | {"recovery": "repeat"} if options.get("recovery") is None else options


def overlay(base: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """`given` over `base`, in which the settings that followed from a replaced one are dropped."""
    followers = {"window": ("max_window", "span"), "schedule": ("stop_ber",)}
    dropped = {
        name for key, names in followers.items() if given.get(key, base.get(key)) != base.get(key) for name in names
    }
    return {name: value for name, value in base.items() if name not in dropped} | given


def pick(kind: Any, options: dict[str, Any]) -> Any:
    """Build one config dataclass from the options that bear its fields' names."""
    return kind(**{field.name: options[field.name] for field in dataclasses.fields(kind) if field.name in options})


def usual_threshold(modulation: str) -> float:
    """From 16qam up, the channel alone gives most information bits a large |LLR|, so a stalled block can pass 10."""
    return DecoderConfig.threshold if modulation in ("bpsk", "qpsk") else HIGH_ORDER_THRESHOLD


def fill_symbols(code: Code, stream: StreamConfig, channel: ChannelConfig, *, real_data: bool = False) -> float:
    """The air time in which a source with a bitrate fills a block; 0 without one, or without a symbol rate."""
    bits = payload_bits(code.block_size, checked=real_data)
    return bits * (channel.symbol_rate or 0) / stream.bitrate if stream.bitrate else 0.0


def _recovery_from_options(options: dict[str, Any]) -> RecoveryConfig:
    options = dict(options)
    if options.get("feedback_delay") in (AUTO, Seconds(0)):  # only a receiver on a network has a round trip to hide
        del options["feedback_delay"]
    for name in _MAY_BE_SECONDS:
        if isinstance(options.get(name), Seconds):
            options[f"{name}_s"] = options.pop(name).value
    recovery: RecoveryConfig = pick(RecoveryConfig, options)
    return recovery


@dataclass(frozen=True, kw_only=True)
class LinkConfig:
    """Build one with `LinkConfig.from_options`."""

    code: Code
    stream: StreamConfig
    channel: ChannelConfig
    decoder: DecoderConfig
    recovery: RecoveryConfig

    def __post_init__(self) -> None:
        recovery = self.recovery
        require(self.stream.fixed_rate is not None or recovery.repairs, "--rate auto needs --recovery repeat")
        if recovery.repairs:
            require_room_for_crc(self.code)
        self._check_delay_and_deadline()

    def _check_delay_and_deadline(self) -> None:
        recovery, delay = self.recovery, self.recovery.feedback_delay
        shortest = self.stream.shortest_transmission(self.code.block_size)
        if recovery.feedback_delay_s is not None:
            delay = -(-self.air_symbols(recovery.feedback_delay_s) // shortest)
        require_within(
            "the feedback delay in blocks, at this block size,", delay, 0, max_feedback_delay(self.code.block_size)
        )
        least, rule = self.decoder.window + delay, "the deadline must be at least the window plus the feedback delay"
        require(recovery.deadline is None or recovery.deadline >= least, f"{rule}, {least} blocks")
        if recovery.deadline_s is not None:
            symbols, least_symbols = (
                self.air_symbols(recovery.deadline_s),
                least * max(shortest, fill_symbols(self.code, self.stream, self.channel)),
            )
            require(symbols >= least_symbols, f"{rule}, {least_symbols / (self.channel.symbol_rate or 1):.6g} s")

    def air_symbols(self, seconds: float) -> int:
        require(self.channel.symbol_rate is not None, "a time in seconds needs --symbol-rate")
        return round(seconds * (self.channel.symbol_rate or 0))

    @property
    def log_seconds(self) -> float | None:
        """The length of a timed SNR log, if that is what ends a test stream."""
        if self.stream.blocks or self.stream.duration or len(self.channel.trace_s) < 2:
            return None
        return self.channel.trace_s[-1][0]

    @classmethod
    def from_options(cls, channel: ChannelConfig | None = None, /, **options: Any) -> "LinkConfig":
        """From the command line's options, by name. A `channel` stands in for the channel's."""
        options = parse_options(options)
        code, stream = code_from_options(options), pick(StreamConfig, options)
        if stream.fixed_rate is None:
            options.setdefault("recovery", "repeat")
        options.setdefault("threshold", usual_threshold(stream.modulation))
        return cls(
            code=code,
            stream=stream,
            channel=channel or channel_from_options(code, stream, options),
            decoder=pick(DecoderConfig, options).resolved(),
            recovery=_recovery_from_options(options),
        )

    @cached_property  # every summary holds it, many times a second, and a trace makes it large
    def options(self) -> dict[str, Any]:
        """The inverse of `from_options`, fit for strict JSON."""
        recovery = dataclasses.asdict(self.recovery)
        for name in _MAY_BE_SECONDS:
            recovery[name] = blocks_or_seconds(recovery[name], recovery.pop(f"{name}_s"))
        return {
            **options_of_code(self.code),
            **dataclasses.asdict(self.stream),
            **options_of_channel(self.channel),
            **dataclasses.asdict(self.decoder),
            **recovery,
        }
