"""This module defines one configuration of a sweep."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...base.errors import UsageError, require, require_within
from ...base.scalars import parse_named, whole
from ...decoder.decoder_config import FAST, todays_schedule
from ...options.code_options import FILE_OPTIONS, names_a_file
from ...options.definitions import (
    FRAME_BLOCKS,
    KEY_DEFAULTS,
    OPTIONS,
    OWN_CODE_OPTIONS,
    WALL_CLOCK_OPTIONS,
    parse_options,
)
from ...options.link_config import LinkConfig
from ...own_code.holder import is_own_name
from ..results.batch import Batch

MAX_FRAME_BLOCKS = 10**7
# About a second's work, for `fast` and for any other schedule.
_FAST_BATCH_BITS = 8_000_000
_BATCH_BITS = 1_000_000
_MAX_BATCH_FRAMES = 256
_NOT_IN_KEY = ("seed", *WALL_CLOCK_OPTIONS)
_DEFAULT_ITEMS = {f"{name}={value}" for name, value in KEY_DEFAULTS.items()}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def point_id(key: str) -> str:
    return "p" + _digest(key)[:10]


def point_ids(batch: Batch) -> set[str]:
    """Return the ID that a batch's point has today, and the one that it had in format 1."""
    return {point_id(batch.key), point_id(batch.noise_key or batch.key)}


def key_options(key: str) -> dict[str, str]:
    items = (item.partition("=") for item in key.split())
    return {name: value for name, _, value in items}


def todays_key(key: str, revision: int) -> str:
    """Return the key that names today what this one named when a decoder of that revision stored it."""
    options = key_options(key)
    if "schedule" in options:
        options["schedule"] = todays_schedule(options["schedule"], revision)
    return " ".join(f"{name}={value}" for name, value in options.items())


def without_defaults(key: str) -> str:
    return " ".join(item for item in key.split() if item not in _DEFAULT_ITEMS)


def _spell(name: str, value: Any) -> str:
    if name == "fade":
        return "&".join(":".join(_spell("", part) for part in fade) for fade in value)
    if name == "snr_trace":
        return _digest(repr(value))[:12]
    return f"{value:.10g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Point:
    config: LinkConfig
    terminate: int = 0
    noise_key: str = ""  # to replay a frame of results format 1

    @classmethod
    def from_options(cls, **options: Any) -> "Point":
        terminate = parse_named("terminate", whole, options.pop("terminate", 0))
        options = parse_options(options)
        require_within("terminate", terminate, 0, 1000)
        require(options.get("feedback_delay") != "auto", "a sweep has no network: give the feedback delay as a number")
        if options.get("rate") != "auto":
            options.setdefault("recovery", "none")
        config = LinkConfig.from_options(**options)
        # A frame lasts for the whole of a timed log, unless it is terminated, for which its length must be known.
        if config.stream.blocks is None and (terminate or config.timed_log_seconds is None):
            config = replace(config, stream=replace(config.stream, blocks=FRAME_BLOCKS))
        if math.isfinite(config.channel.esn0_db):  # so that the key says all there is to say
            config = replace(config, channel=replace(config.channel, esn0_db=round(config.channel.esn0_db, 6) + 0.0))
        point = cls(config, terminate)
        require_within("blocks in a frame", point.frame_blocks, 1, MAX_FRAME_BLOCKS)
        return point

    @classmethod
    def from_key(cls, key: str, seed: int, **files: Any) -> "Point":
        """Rebuild a point from its key.

        `files` are the options that name a file or a user's own code, of which the key has only a digest.
        """
        options: dict[str, Any] = {"redundancy": KEY_DEFAULTS["redundancy"]} | key_options(key)
        for name in FILE_OPTIONS:
            if names_a_file(name, options.get(name)):
                require(name in files, f"this point was run with a file as {OPTIONS[name].flag}: give it again")
        for name in OWN_CODE_OPTIONS:
            if is_own_name(options.get(name, "")):
                require(
                    name in files, f"this point was run with {options[name]}: give that again, as {name}= in Python"
                )
        options["fade"] = [fade for fade in options.get("fade", "").split("&") if fade]
        try:
            point = cls.from_options(**options | files | {"seed": seed})
        except UsageError as error:
            raise UsageError(f"the point's configuration cannot be used: {error}") from None
        require(not files or point.key == key, "that is not the file or the code that this point was run with")
        return point

    @cached_property
    def key(self) -> str:
        """The key spells all that affects the counts, but the seed.

        Options that are off are left out, so new ones change no key.
        """
        options = {**self.config.options, **vars(self.config.code), "terminate": self.terminate or None}
        kept = ((name, value) for name, value in sorted(options.items()) if value not in (None, []))
        return without_defaults(
            " ".join(f"{name}={_spell(name, value)}" for name, value in kept if name not in _NOT_IN_KEY)
        )

    @property
    def seed(self) -> int:
        return self.config.stream.seed

    @property
    def frame_blocks(self) -> int:
        """Return the blocks in a frame or, if it lasts for a timed log, the most that could fit."""
        config = self.config
        if config.stream.blocks is not None:
            return config.stream.blocks
        symbols = (config.timed_log_seconds or 0) * (config.channel.symbol_rate or 0)
        return math.ceil(symbols / config.stream.shortest_transmission(config.code.block_size))

    @property
    def batch_frames(self) -> int:
        bits = self.frame_blocks * self.config.code.block_size
        batch_bits = _FAST_BATCH_BITS if self.config.decoder.schedule == FAST else _BATCH_BITS
        return min(max(batch_bits // bits, 1), _MAX_BATCH_FRAMES)

    def frame_config(self, frame: int) -> LinkConfig:
        """Return the link of one frame.

        A frame's randomness depends on the seed and its number alone, so points differ only by their options.
        """
        seed = int(_digest(f"{self.seed} {frame} {self.noise_key}")[:15], 16)
        own_channel = self.config.own_channel and self.config.own_channel.isolated()  # wherever it keeps its state
        return replace(self.config, stream=replace(self.config.stream, seed=seed), own_channel=own_channel)
