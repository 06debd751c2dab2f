"""This module defines everything that defines a run, and the rules that span its parts."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from channel.channel_config import ChannelConfig

from ..base.errors import require
from ..base.plain import LOCAL
from ..code.braided_code import Code
from ..code.choices import PAIRS, REPETITION
from ..decoder.decoder_config import EXACT, HIGH_ORDER_THRESHOLD, NO_PAIRS_IN_INT16, DecoderConfig
from ..own_code.holder import OwnCode
from ..protocol.checked_blocks import MIN_CHECKED_BLOCK_SIZE
from ..protocol.recovery.recovery_config import TIMES, RecoveryConfig
from ..protocol.stream_config import AUTO, StreamConfig
from ..protocol.timeline import Timing
from .channel_options import blocks_or_seconds, channel_from_options, options_of_channel, with_log_read
from .code_options import code_from_options, options_of_code, read_if_a_file
from .definitions import parse_options
from .parsers import Seconds
from .timing import require_room_in_deadline, timing_of


def require_room_for_crc(code: Code) -> None:
    require(
        code.block_size >= MIN_CHECKED_BLOCK_SIZE,
        f"files, pipes and repeat put a CRC in each block, so the block size must be {MIN_CHECKED_BLOCK_SIZE} or more",
    )


def for_real_data(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with `repeat` as the default recovery, which suits files and pipes."""
    return options | {"recovery": "repeat"} if options.get("recovery") is None else options


def with_files_read(options: dict[str, Any]) -> dict[str, Any]:
    """Read the files that the options name.

    This is for a caller that builds several configs, since a pipe can be read only once.
    """
    return {name: read_if_a_file(name, value) for name, value in with_log_read(options).items()}


def overlay(base: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Lay `given` over `base`, and drop from `base` the settings that followed from a replaced one."""
    followers = {"window": ("max_window", "span"), "schedule": ("stop_ber",)}
    dropped = {
        name for key, names in followers.items() if given.get(key, base.get(key)) != base.get(key) for name in names
    }
    return {name: value for name, value in base.items() if name not in dropped} | given


def pick(kind: Any, options: dict[str, Any]) -> Any:
    """Build one config dataclass from the options that bear its fields' names."""
    return kind(**{field.name: options[field.name] for field in dataclasses.fields(kind) if field.name in options})


def usual_threshold(modulation: str) -> float:
    """Return the default θ.

    From 16qam up, the channel alone gives most information bits a large |LLR|, so a stalled block can pass 10.
    """
    return DecoderConfig.threshold if modulation in ("bpsk", "qpsk") else HIGH_ORDER_THRESHOLD


def decoder_from_options(options: dict[str, Any], stream: StreamConfig) -> DecoderConfig:
    """Build the decoder's options for a stream, whether it comes over a link or from a file."""
    decoder: DecoderConfig = pick(DecoderConfig, {"threshold": usual_threshold(stream.modulation)} | options)
    return decoder.resolved()


def _recovery_from_options(options: dict[str, Any]) -> RecoveryConfig:
    options = dict(options)
    for name in ("round_trip", "margin"):  # zero is the same as none
        if options.get(name) in (0, Seconds(0)):
            del options[name]
    if "round_trip" in options:
        require(options.get("feedback_delay") != AUTO, "--round-trip sets the delay: leave out --feedback-delay auto")
        if options.get("feedback_delay") == 0:  # which differs from none given
            options["feedback_delay"] = Seconds(0)
    elif options.get("feedback_delay") in (AUTO, Seconds(0)):  # only a receiver on a network has a round trip to hide
        del options["feedback_delay"]
    for name in TIMES:
        if isinstance(options.get(name), Seconds):
            options[f"{name}_s"] = options.pop(name).value
    if isinstance(options.get("recovery"), OwnCode):
        options["own_policy"] = options["recovery"]
        options["recovery"] = options["own_policy"].name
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
    own_channel: OwnCode | None = dataclasses.field(default=None, metadata=LOCAL)

    def __post_init__(self) -> None:
        recovery = self.recovery
        self.code.require_window(self.decoder.window)
        require(self.stream.fixed_rate is not None or recovery.repairs, "--rate auto needs --recovery repeat")
        if recovery.repairs:
            require_room_for_crc(self.code)
        require(not recovery.margin or self.stream.fixed_rate is None, "--margin is for --rate auto")
        require(self.stream.redundancy != PAIRS or self.decoder.arithmetic == EXACT, NO_PAIRS_IN_INT16)

    @property
    def own_code(self) -> list[OwnCode]:
        """Return the user's own policy, schedule and channel, as far as there are any."""
        return [own for own in (self.recovery.own_policy, self.decoder.own_schedule, self.own_channel) if own]

    def with_redundancy(self, redundancy: str) -> "LinkConfig":
        return dataclasses.replace(self, stream=dataclasses.replace(self.stream, redundancy=redundancy))

    def is_checked(self, *, real_data: bool) -> bool:
        """Return whether blocks are judged by their CRC."""
        return real_data or self.recovery.repairs

    def timing(self, *, real_data: bool = False) -> Timing:
        return timing_of(
            self.code, self.stream, self.channel, self.recovery, checked=self.is_checked(real_data=real_data)
        )

    @property
    def timed_log_seconds(self) -> float | None:
        return self.channel.snr_log_s[-1][0] if len(self.channel.snr_log_s) > 1 else None

    @property
    def air_limit_s(self) -> float | None:
        """Return the air time at which the run ends, if any.

        A test stream over a timed log ends with the log, or after its duration, which is then air time.
        """
        if self.timed_log_seconds is None:
            return None
        return self.stream.duration or (None if self.stream.blocks else self.timed_log_seconds)

    @classmethod
    def from_options(cls, channel: ChannelConfig | None = None, /, **options: Any) -> "LinkConfig":
        """Build a link from the command line's options, by name. A `channel` stands in for the channel's."""
        config = cls.from_stored_options(channel, **options)
        suits_pairs = config.recovery.repairs and config.decoder.arithmetic == EXACT
        if options.get("redundancy") is None and suits_pairs:
            config = config.with_redundancy(PAIRS)
        require_room_in_deadline(
            config.timing(), config.decoder.window, config.code, config.stream, config.channel.symbol_rate
        )
        return config

    @classmethod
    def from_stored_options(cls, channel: ChannelConfig | None = None, /, **options: Any) -> "LinkConfig":
        """Build a link from options that any version may have stored.

        Older ones knew only repetition, and took deadlines that no block could meet, so the deadline is not checked.
        """
        options = {"redundancy": REPETITION} | parse_options(options)
        code = code_from_options(options)
        stream = pick(StreamConfig, options)
        if stream.fixed_rate is None:
            options.setdefault("recovery", "repeat")
        return cls(
            code=code,
            stream=stream,
            channel=channel or channel_from_options(code, stream, options),
            decoder=decoder_from_options(options, stream),
            recovery=_recovery_from_options(options),
            own_channel=options.get("channel"),
        )

    @cached_property  # every summary holds it, many times a second, and a trace makes it large
    def options(self) -> dict[str, Any]:
        """Return the options from which `from_options` would rebuild the link, fit for strict JSON."""
        recovery = dict(vars(self.recovery))
        del recovery["own_policy"]
        for name in TIMES:
            recovery[name] = blocks_or_seconds(recovery[name], recovery.pop(f"{name}_s"))
        if recovery["round_trip"] is not None:
            recovery["feedback_delay"] = recovery["feedback_delay"] or None
        return {
            **options_of_code(self.code),
            **dataclasses.asdict(self.stream),
            **options_of_channel(self.channel),
            **{name: value for name, value in vars(self.decoder).items() if name != "own_schedule"},
            **recovery,
            **({} if self.own_channel is None else {"channel": self.own_channel.name}),
        }
