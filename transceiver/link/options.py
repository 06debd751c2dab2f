"""The options of a link, defined once for the command line, TOML files, results files and the manual."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..code.config import MAX_BLOCK_SIZE, MIN_BLOCK_SIZE, Code
from ..decoder.config import MAX_WINDOW, DecoderConfig
from ..errors import UsageError
from ..protocol.config import AUTO, RecoveryConfig, StreamConfig

CODE, STREAM, CHANNEL, DECODER, RECOVERY = "code", "stream", "channel", "decoder", "recovery"
WALL_CLOCK_OPTIONS = ("duration", "bitrate")  # they mean nothing in a sweep
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def number(text: str) -> float:
    try:
        value = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise UsageError(f"{text!r} is not a number" + (": write decimals with a point" if "," in text else ""))
    return value


def whole(text: str) -> int:
    """Also 1e6 and 10_000."""
    try:
        return int(text)
    except ValueError:
        if not (value := number(text)).is_integer():
            raise UsageError(f"{text!r} is not a whole number") from None
        return int(value)


def _bitrate(text: str) -> float:
    return number(text[:-1]) * _PREFIXES[text[-1]] if text[-1:] in _PREFIXES else number(text)


def _fade(text: str) -> tuple[float, ...]:
    if text.count(":") != 2:
        raise UsageError(f"{text!r} is not START:LENGTH:DB, such as 40:3:4")
    return tuple(map(number, text.split(":")))


def _delay(text: str) -> int | str:
    return AUTO if text == AUTO else whole(text)


def _trace(name: str) -> list[tuple[float, float]]:
    from .snr_trace import read_snr_trace  # brings in NumPy, which --help should not wait for

    return read_snr_trace(name)


class Option(NamedTuple):
    group: str
    name: str
    metavar: str
    parse: Callable[[str], Any]
    default: object  # as told to the user; the config classes apply it
    help: str

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


# fmt: off
_ALL = (
    Option(CODE, "block_size", "T", whole, Code.block_size,
           f"information bits a block, {MIN_BLOCK_SIZE} to {MAX_BLOCK_SIZE:,}"),
    Option(CODE, "code_seed", "N", whole, Code.code_seed, "seed of the three permutors"),
    Option(CODE, "rate", "R", str, StreamConfig.rate,
           "code rate, a fraction from 1/6 to 7/8, or auto to follow the channel"),
    Option(STREAM, "seed", "N", whole, StreamConfig.seed, "seed of the test stream and the noise"),
    Option(STREAM, "blocks", "L", whole, "no end", "stop after delivering this many blocks"),
    Option(STREAM, "duration", "SECONDS", number, "no end", "stop after this long"),
    Option(STREAM, "bitrate", "BPS", _bitrate, "no limit", "offer this many payload bits a second, such as 500k or 2M"),
    Option(CHANNEL, "ebn0", "DB", number, "1 dB above the rate's Shannon limit",
           "SNR per information bit at the nominal rate; inf is noiseless"),
    Option(CHANNEL, "esn0", "DB", number, "-3 with --rate auto", "SNR per symbol, in place of --ebn0"),
    Option(CHANNEL, "fade", "START:LENGTH:DB", _fade, "none",
           "drop the SNR by DB for LENGTH blocks of channel time from START; repeatable"),
    Option(CHANNEL, "rayleigh", "BLOCKS", number, "off", "Rayleigh block fading with this coherence length"),
    Option(CHANNEL, "snr_trace", "CSV", _trace, "none",
           "follow measured Es/N0: a column esn0_db and, unless rows are one block apart, a column block"),
    Option(DECODER, "window", "W", whole, DecoderConfig.window, f"blocks in the decoding window, 1 to {MAX_WINDOW}"),
    Option(DECODER, "max_window", "W", whole, "--window, so no extension", "extend the window up to this width"),
    Option(DECODER, "span", "TAU", whole, "half the window, rounded up", "blocks that the extension test looks at"),
    Option(DECODER, "threshold", "THETA", number, DecoderConfig.threshold, "mean |LLR| below which a block has failed"),
    Option(DECODER, "schedule", "NAME", str, DecoderConfig.schedule, "fast, or paper for the paper's uniform schedule"),
    Option(DECODER, "iterations", "I2", whole, DecoderConfig.iterations, "horizontal iterations at most"),
    Option(DECODER, "vertical_iterations", "I1", whole, DecoderConfig.vertical_iterations, "turbo iterations a visit"),
    Option(DECODER, "stop_ber", "GAMMA", number, "5e-8 for fast, 0 for paper",
           "stop iterating at this estimated BER; 0 never stops early"),
    Option(DECODER, "message_cap", "LLR", number, 20,
           "cap on |LLR| between the component decoders, 5 to 20; about 12 suits small blocks"),
    Option(RECOVERY, "recovery", "MODE", str, "retransmit; repeat for real data and --rate auto; none in a sweep",
           "none, resync, retransmit or repeat"),
    Option(RECOVERY, "failures", "N", whole, RecoveryConfig.failures,
           "failed blocks in a row that start a resync or a retransmission"),
    Option(RECOVERY, "retries", "N", whole, RecoveryConfig.retries, "restarts for one block before it is given up"),
    Option(RECOVERY, "feedback_delay", "D", _delay, RecoveryConfig.feedback_delay,
           "blocks sent before feedback takes effect; auto hides the network's round trip"),
    Option(RECOVERY, "deadline", "BLOCKS", number, "none", "give up blocks that would be later; not for files"),
)
# fmt: on
OPTIONS = {option.name: option for option in _ALL}
