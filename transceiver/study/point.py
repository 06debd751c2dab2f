"""One configuration of a sweep."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..errors import UsageError, require, require_within
from ..options.definitions import OPTIONS, WALL_CLOCK_OPTIONS
from ..options.link_config import LinkConfig

FRAME_BLOCKS, MAX_FRAME_BLOCKS = 1000, 10**7
_BATCH_BITS = {"fast": 8_000_000, "paper": 1_000_000}  # about a second's work
_MAX_BATCH_FRAMES = 256
_NOT_IN_KEY = ("seed", *WALL_CLOCK_OPTIONS)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def point_id(key: str) -> str:
    return "p" + _digest(key)[:10]


def key_options(key: str) -> dict[str, str]:
    return dict(item.partition("=")[::2] for item in key.split())


def _spell(name: str, value: Any) -> str:
    if name == "fade":
        return "&".join(":".join(f"{number:.10g}" for number in fade) for fade in value)
    if name == "snr_trace":
        return _digest(repr(value))[:12]
    return f"{value:.10g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Point:
    config: LinkConfig
    terminate: int = 0

    @classmethod
    def from_options(cls, **options: Any) -> "Point":
        terminate = options.pop("terminate", 0)
        require_within("terminate", terminate, 0, 1000)
        require(options.get("feedback_delay") != "auto", "a sweep has no network: give the feedback delay as a number")
        if options.get("rate") != "auto":
            options.setdefault("recovery", "none")
        require_within("blocks in a frame", options.setdefault("blocks", FRAME_BLOCKS), 1, MAX_FRAME_BLOCKS)
        config = LinkConfig.from_options(**options)
        if math.isfinite(esn0_db := config.channel.esn0_db):  # so that the key says all there is to say
            config = replace(config, channel=replace(config.channel, esn0_db=round(esn0_db, 6) + 0.0))
        return cls(config, terminate)

    @classmethod
    def from_key(cls, key: str, seed: int) -> "Point":
        texts = key_options(key)
        require("snr_trace" not in texts, "this point follows an SNR trace: give its options in place of --results")
        try:
            fades = [OPTIONS["fade"].parse(fade) for fade in texts.pop("fade", "").split("&") if fade]
            terminate = int(texts.pop("terminate", 0))
            options = {name: OPTIONS[name].parse(text) for name, text in texts.items()}
        except (KeyError, ValueError) as error:
            raise UsageError(f"the point's configuration cannot be read: {error}") from None
        return cls.from_options(**options, fade=fades, terminate=terminate, seed=seed)

    @cached_property
    def key(self) -> str:
        """All that affects the counts, but the seed. Options that are off are left out, so new ones change no key."""
        options = {**self.config.options, "terminate": self.terminate or None}
        kept = ((name, value) for name, value in sorted(options.items()) if value not in (None, []))
        return " ".join(f"{name}={_spell(name, value)}" for name, value in kept if name not in _NOT_IN_KEY)

    @property
    def seed(self) -> int:
        return self.config.stream.seed

    @property
    def frame_blocks(self) -> int:
        return self.config.stream.blocks or FRAME_BLOCKS

    @property
    def batch_frames(self) -> int:
        bits = self.frame_blocks * self.config.code.block_size
        return min(max(_BATCH_BITS[self.config.decoder.schedule] // bits, 1), _MAX_BATCH_FRAMES)

    def frame_config(self, frame: int) -> LinkConfig:
        """A frame's randomness depends on the seed, the point and the frame's number alone."""
        seed = int(_digest(f"{self.seed} {frame} {self.key}")[:15], 16)
        return replace(self.config, stream=replace(self.config.stream, seed=seed))
