"""Everything that defines a run, and the rules that span its parts."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from channel import esn0_from_ebn0, shannon_limit_ebn0_db
from channel.config import ChannelConfig, Fade

from ..code.config import Code
from ..decoder.config import DecoderConfig
from ..errors import UsageError, require, require_within
from ..protocol.config import RecoveryConfig, StreamConfig, max_feedback_delay
from ..protocol.framing import MIN_CHECKED_BLOCK_SIZE

SNR_OPTIONS = ("ebn0", "esn0", "snr_trace")
CHANNEL_OPTIONS = (*SNR_OPTIONS, "fade", "rayleigh")
_AUTO_ESN0_DB = -3.0
OPTION_HOLDERS = (Code, StreamConfig, DecoderConfig, RecoveryConfig)


def require_room_for_crc(code: Code) -> None:
    require(
        code.block_size >= MIN_CHECKED_BLOCK_SIZE,
        f"files, pipes and repeat put a CRC in each block, so the block size must be {MIN_CHECKED_BLOCK_SIZE} or more",
    )


def for_real_data(options: dict[str, Any]) -> dict[str, Any]:
    """Files and pipes have their own default recovery."""
    return {"recovery": "repeat"} | options


def pick(kind: Any, options: dict[str, Any]) -> Any:
    """Build one config dataclass from the options that bear its fields' names."""
    return kind(**{field.name: options[field.name] for field in dataclasses.fields(kind) if field.name in options})


def channel_from_options(stream: StreamConfig, options: dict[str, Any]) -> ChannelConfig:
    """With no SNR given, the channel is 1 dB above the Shannon limit of the rate."""
    ebn0, esn0, rate = options.get("ebn0"), options.get("esn0"), stream.fixed_rate
    trace = tuple((float(time), float(db)) for time, db in options.get("snr_trace") or ())
    require(
        (ebn0 is not None) + (esn0 is not None) + bool(trace) <= 1, "give only one of --ebn0, --esn0 and --snr-trace"
    )
    if trace:
        esn0 = sum(db for _, db in trace) / len(trace)
    elif rate is None:
        require(ebn0 is None, "with --rate auto, Eb/N0 is a result: give the SNR as --esn0")
        esn0 = _AUTO_ESN0_DB if esn0 is None else esn0
    elif esn0 is None:
        ebn0 = round(shannon_limit_ebn0_db(float(rate)) + 1, 2) if ebn0 is None else ebn0
        esn0 = esn0_from_ebn0(float(ebn0), float(rate))
    fades = tuple(Fade(*map(float, fade)) for fade in options.get("fade") or ())
    try:
        return ChannelConfig(esn0_db=float(esn0), fades=fades, coherence=options.get("rayleigh"), trace=trace)
    except ValueError as error:
        raise UsageError(str(error)) from None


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
        require_within(
            "feedback delay, at this block size,", recovery.feedback_delay, 0, max_feedback_delay(self.code.block_size)
        )
        least = self.decoder.window + recovery.feedback_delay
        require(
            recovery.deadline is None or recovery.deadline >= least,
            f"the deadline must be at least the window plus the feedback delay, {least} blocks",
        )

    @classmethod
    def from_options(cls, **options: Any) -> "LinkConfig":
        """From the command line's options, by name: `from_options(ebn0=0.3, block_size=500, window=6)`."""
        known = {field.name for part in OPTION_HOLDERS for field in dataclasses.fields(part)} | set(CHANNEL_OPTIONS)
        require(options.keys() <= known, f"unknown option {min(options.keys() - known, default='')!r}")
        options = {name: value for name, value in options.items() if value is not None}
        stream = pick(StreamConfig, options)
        if stream.fixed_rate is None:
            options.setdefault("recovery", "repeat")
        return cls(
            code=pick(Code, options),
            stream=stream,
            channel=channel_from_options(stream, options),
            decoder=pick(DecoderConfig, options).resolved(),
            recovery=pick(RecoveryConfig, options),
        )

    @cached_property  # every summary holds it, many times a second, and a trace makes it large
    def options(self) -> dict[str, Any]:
        """The inverse of `from_options`, fit for strict JSON."""
        channel, esn0 = self.channel, self.channel.esn0_db
        return {
            **dataclasses.asdict(self.code),
            **dataclasses.asdict(self.stream),
            "esn0": None if channel.trace else esn0 if math.isfinite(esn0) else "inf",
            "fade": [list(fade) for fade in channel.fades],
            "rayleigh": channel.coherence,
            "snr_trace": [list(point) for point in channel.trace],
            **dataclasses.asdict(self.decoder),
            **dataclasses.asdict(self.recovery),
        }
