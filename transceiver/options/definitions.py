"""This module defines each option of a link once, for the command line, TOML files, results files and the manual."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..base.errors import UsageError, did_you_mean
from ..base.scalars import number, parse_named, whole, word
from ..code.braided_code import MAX_BLOCK_SIZE, MIN_BLOCK_SIZE, Code
from ..code.choices import MAX_DELAY
from ..code.component import parse_component
from ..decoder.decoder_config import HIGH_ORDER_THRESHOLD, MAX_WINDOW, DecoderConfig
from ..protocol.recovery.recovery_config import POLICIES, RecoveryConfig
from ..protocol.stream_config import AUTO, BITS_A_SYMBOL, StreamConfig
from . import parsers
from .presets import PRESETS

# The groups of options.
PRESET = "preset"
CODE = "code"
STREAM = "stream"
CHANNEL = "channel"
DECODER = "decoder"
RECOVERY = "recovery"
OWN_CHANNEL = "own channel"  # no command has it, since only a program can give one
RUN = "run"
BUDGET = "budget"
FRAME = "frame"
USUAL_QUEUE = 256  # packets
MAX_QUEUE = 10_000
MAX_QUEUE_S = 3600
MAX_REPLIES = 4096  # in flight at once
AUTO_ESN0_DB = {"bpsk": -3.0, "qpsk": 0.0, "16qam": 6.0, "64qam": 11.0, "256qam": 16.0, "1024qam": 21.0, "auto": 10.0}
LOG_OPTIONS = ("trace_columns", "trace_time", "trace_gaps")  # how to read an SNR log
FRAME_BLOCKS = 1000
# The defaults that differ in a sweep or a trace, as they are told to the user.
FRAME_DEFAULTS = {
    "blocks": f"{FRAME_BLOCKS:,} a frame, or all of a timed log",
    "recovery": "none; repeat with --rate auto",
}
OWN_CODE_OPTIONS = ("recovery", "schedule", "channel")  # a program may give these as code
WALL_CLOCK_OPTIONS = ("duration", "bitrate")  # they mean nothing in a sweep
FRAME_LENGTH_ADVICE = "a frame lasts for its blocks, or for the whole of a timed SNR log"


class Since(NamedTuple):
    """These are the first formats that could carry an option."""

    wire_version: int
    recording_format: int


SINCE_0_1 = Since(wire_version=1, recording_format=1)
SINCE_0_2 = Since(wire_version=2, recording_format=2)
SINCE_0_3 = Since(wire_version=3, recording_format=3)
SINCE_0_5 = Since(wire_version=5, recording_format=5)


class Option(NamedTuple):
    group: str
    name: str
    metavar: str
    parse: Callable[[Any], Any]
    default: object  # as told to the user; the config classes apply it
    help: str
    # Its default as a point's key spells it, if points were stored before it had one. It is then left out of the key.
    key_default: str | None = None
    # For one that the transmitter chooses: what a peer or a reader needs, unless it is at its default.
    since: Since = SINCE_0_1

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


# fmt: off
_ALL = (
    Option(PRESET, "preset", "NAME", parsers.preset, "none, so the paper's code",
           ", ".join(PRESETS) + ": sets code and decoder options, which those given override"),
    Option(CODE, "block_size", "T", whole, Code.block_size,
           f"information bits a block, {MIN_BLOCK_SIZE} to {MAX_BLOCK_SIZE:,}"),
    Option(CODE, "code_seed", "N", whole, Code.code_seed, "seed of the three permutors"),
    Option(CODE, "component", "U/B/P", parse_component, str(Code.component),
           "the component code's three polynomials in octal, with the lowest bit for D^0; 2 to 16 states",
           key_default="1/5/7", since=SINCE_0_2),
    Option(CODE, "permutors", "KIND", parsers.permutors, Code.permutors,
           "random; qc for spread quasi-cyclic ones, if T is a multiple of 16; or a .npy or text file of three",
           key_default="random", since=SINCE_0_2),
    Option(CODE, "braiding", "KIND", word, Code.braiding,
           "blockwise; bitwise feeds a parity bit back in its own block where it can; tight does so at the next step",
           key_default="blockwise", since=SINCE_0_3),
    Option(CODE, "parity_memory", "M", whole, Code.parity_memory,
           f"spread each block's parity over the next M blocks, 1 to {MAX_DELAY}; the window must be wider",
           key_default="1", since=SINCE_0_3),
    Option(CODE, "information_memory", "K", whole, Code.information_memory,
           f"an information bit reaches one encoder up to K blocks after the other, 0 to {MAX_DELAY}",
           key_default="0", since=SINCE_0_3),
    Option(CODE, "delays", "FILE", parsers.delays, "from the three options above",
           "a .npy or text file with four rows of T delays, in blocks, for a braiding of your own",
           since=SINCE_0_3),
    Option(CODE, "rate", "R", parsers.rate, StreamConfig.rate,
           "code rate, a fraction from 1/6 to 7/8, or auto to follow the channel"),
    Option(CODE, "modulation", "NAME", parsers.modulation, StreamConfig.modulation,
           ", ".join(BITS_A_SYMBOL) + ", or auto to follow the channel, which implies --rate auto",
           key_default="bpsk", since=SINCE_0_2),
    Option(CODE, "redundancy", "KIND", word, "pairs where there are repairs, unless in int16; else repetition",
           "what follows a block's 3T coded bits: pairs, each the XOR of two of them, or repetition",
           key_default="repetition", since=SINCE_0_5),
    Option(STREAM, "seed", "N", whole, StreamConfig.seed, "seed of the test stream and the noise"),
    Option(STREAM, "blocks", "L", whole, "no end", "stop after delivering this many blocks"),
    Option(STREAM, "duration", "SECONDS", number, "no end", "stop after this long; over a timed log, air time"),
    Option(STREAM, "bitrate", "BPS", parsers.per_second, "no limit",
           "offer this many payload bits a second, such as 500k or 2M"),
    Option(CHANNEL, "ebn0", "DB", number, "1 dB above the rate's Shannon limit",
           "SNR per information bit at the nominal rate; inf is noiseless"),
    Option(CHANNEL, "esn0", "DB", number,
           "with --rate auto: " + ", ".join(f"{db:g} for {name}" for name, db in AUTO_ESN0_DB.items()),
           "SNR per symbol, in place of --ebn0"),
    Option(CHANNEL, "symbol_rate", "HZ", parsers.per_second, "none",
           "symbols a second, such as 250k; gives air time in seconds, so that times may end in s or ms"),
    Option(CHANNEL, "fade", "START:LENGTH:DB", parsers.fades, "none",
           "drop the SNR by DB for LENGTH from START, in blocks or with s or ms; repeatable"),
    Option(CHANNEL, "rayleigh", "TIME", parsers.air_time, "off",
           "Rayleigh block fading with this coherence time, in blocks or with s or ms"),
    Option(CHANNEL, "snr_trace", "LOG", parsers.snr_trace, "none",
           "follow a log of Es/N0: on its own times with --symbol-rate, else by its column block or a row a block"),
    Option(CHANNEL, "trace_columns", "TIME,SNR", parsers.trace_columns, "found by their names",
           "the log's columns to use, by name or by number from 1; TIME may be DATE+TIME"),
    Option(CHANNEL, "trace_time", "UNIT", parsers.trace_time, "from the column's name, or its values",
           "how to read the log's times: ns, us, ms, s, min, h, d, blocks, or a strptime format"),
    Option(CHANNEL, "trace_gaps", "RULE", parsers.trace_gaps, "hold, with a warning",
           "where the log has no reading: hold keeps the last SNR, and outage loses the signal"),
    Option(OWN_CHANNEL, "channel", "CALLABLE", parsers.channel, "none",
           "a channel of your own, which gets each transmission and returns its LLRs; only from Python"),
    Option(DECODER, "window", "W", whole, DecoderConfig.window, f"blocks in the decoding window, 1 to {MAX_WINDOW}"),
    Option(DECODER, "max_window", "W", whole, "--window, so no extension", "extend the window up to this width"),
    Option(DECODER, "look_back", "K", whole, DecoderConfig.look_back,
           "go on iterating on up to K blocks that were delivered unsure, and call it a stall only after that; "
           "blocks that a CRC judges need none",
           key_default="0"),
    Option(DECODER, "span", "TAU", whole, "half the window, rounded up", "blocks that the extension test looks at"),
    Option(DECODER, "threshold", "THETA", number,
           f"{DecoderConfig.threshold:g}; {HIGH_ORDER_THRESHOLD:g} from 16qam up",
           "mean |LLR| below which a block has failed"),
    Option(DECODER, "schedule", "NAME", parsers.schedule, DecoderConfig.schedule,
           "fast; paper, the paper's uniform schedule; or cleared, which is paper with no message kept at a shift"),
    Option(DECODER, "iterations", "I2", whole, DecoderConfig.iterations,
           "horizontal iterations for a block; fast may spend up to three times as many on one that stalls, and each "
           "extension or repair starts the count again"),
    Option(DECODER, "vertical_iterations", "I1", whole, DecoderConfig.vertical_iterations, "turbo iterations a visit"),
    Option(DECODER, "stop_ber", "GAMMA", number, "5e-8 for fast, else 0",
           "stop iterating at this estimated BER; 0 never stops early"),
    Option(DECODER, "message_cap", "LLR", number, 20,
           "cap on |LLR| between the component decoders, 5 to 20",
           key_default="20"),
    Option(DECODER, "arithmetic", "NAME", word, DecoderConfig.arithmetic,
           "exact, or int16 for max-log in 16-bit words: faster, and a few tenths of a dB worse",
           key_default="exact"),
    Option(RECOVERY, "recovery", "MODE", parsers.recovery,
           "retransmit; repeat for real data and --rate auto",
           ", ".join(POLICIES)),
    Option(RECOVERY, "failures", "N", whole, RecoveryConfig.failures,
           "failed blocks in a row that start a resync or a retransmission"),
    Option(RECOVERY, "retries", "N", whole, RecoveryConfig.retries, "restarts for one block before it is given up"),
    Option(RECOVERY, "feedback_delay", "D", parsers.delay, RecoveryConfig.feedback_delay,
           "the return flight of a request, in blocks or with s or ms; auto hides the network's round trip"),
    Option(RECOVERY, "round_trip", "TIME", parsers.air_time, "none",
           "in blocks or with s or ms: half each way, or --feedback-delay back and the rest forward"),
    Option(RECOVERY, "margin", "DB", number, 0,
           "with --rate auto, size first transmissions for this much less SNR: fewer repairs, at a lower rate"),
    Option(RECOVERY, "deadline", "TIME", parsers.air_time, "none",
           "give up blocks that would be later than this many blocks, or s or ms; not for files"),
)
# These say how one command or call runs, and are no part of a link's configuration.
_OF_A_RUN = (
    Option(RUN, "pace", "BLOCKS", parsers.pace, "none",
           "blocks a second, or realtime to run at --symbol-rate; 0 runs on the air clock alone"),
    Option(RUN, "lockstep", "", parsers.switch, "off",
           "never work ahead of the feedback: same counts, less speed, less wall latency"),
    Option(RUN, "timeline", "PATH", parsers.path, "none",
           "write a row for each transmission, request and delivery: CSV or JSON lines"),
    Option(RUN, "queue", "PACKETS", parsers.queue, USUAL_QUEUE,
           "the most packets that wait, or a time such as 300ms at the link's present rate"),
    Option(RUN, "return_rate", "BPS", parsers.per_second, "no limit", "of the replies to packets"),
    Option(RUN, "packet_log", "PATH", parsers.path, "none", "write a row for each packet's fate: CSV or JSON lines"),
    Option(BUDGET, "frames", "N", whole, "100, if no other limit is given", "stop a point at this many frames"),
    Option(BUDGET, "error_frames", "N", whole, "no limit", "stop a point at this many frames with errors"),
    Option(BUDGET, "seconds", "S", number, "no limit", "stop a point after this much work, summed over the workers"),
    Option(FRAME, "terminate", "l", whole, 0, "end each frame with this many known blocks, and charge them"),
    Option(FRAME, "frame", "N", whole, 0, "the frame's number"),
)
# fmt: on
RUN_OPTIONS = {option.name: option for option in _OF_A_RUN}
OPTIONS = {option.name: option for option in _ALL}
KEY_DEFAULTS = {option.name: option.key_default for option in _ALL if option.key_default is not None}


def options_changed_in(*settings: Code | StreamConfig) -> list[Option]:
    """Return the options that are not at their defaults in these settings."""
    changed = [
        (name, value) for each in settings for name, value in vars(each).items() if value != getattr(type(each), name)
    ]
    return [OPTIONS[name] for name, value in changed if value != OPTIONS[name].key_default]


def parse_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Parse the options that are not None, and lay them over their preset.

    Values that were parsed before pass unchanged.
    """
    for name in sorted(options.keys() - OPTIONS.keys()):
        raise UsageError(f"unknown option {name!r}{did_you_mean(name, OPTIONS)}")
    given = {name: value for name, value in options.items() if value is not None}
    if "preset" in given:
        given = PRESETS[parse_named("preset", parsers.preset, given.pop("preset"))] | given
    parsed = {name: parse_named(name, OPTIONS[name].parse, value) for name, value in given.items()}
    return {"rate": AUTO} | parsed if parsed.get("modulation") == AUTO else parsed
