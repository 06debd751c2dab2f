"""These parsers take what a user gives for an option, as text or as a Python value, and return its value."""

import math
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..base.errors import UsageError, require
from ..base.scalars import number, plain, quoted, whole, word
from ..code.braided_code import parse_delays, parse_permutors
from ..code.choices import OwnDelays, OwnPermutors
from ..decoder.decoder_config import parse_schedule
from ..files.paths import path_text
from ..own_code.holder import OwnCode
from ..protocol.payloads import PAYLOADS, Payload
from ..protocol.recovery.policy import Policy
from ..protocol.stream_config import AUTO
from .presets import PRESETS

REALTIME = "realtime"
BLOCKS = "blocks"
HOLD = "hold"
OUTAGE = "outage"
TIME_UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400}
_RECOVERY_SYNONYMS = {"retransmission": "retransmit", "resynchronization": "resync", "selective-repeat": "repeat"}
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


@dataclass(frozen=True)
class Seconds:
    """This is a time on the air clock, where a plain number would be blocks."""

    value: float

    def __str__(self) -> str:
        return f"{self.value!r}".removesuffix(".0") + "s"


Points = list[tuple[float | Seconds, float]]


class SnrLog(Points):
    """These are the points of a log, with a line that says how it was read."""

    def __init__(self, points: Iterable[tuple[float | Seconds, float]] = (), reading: str = "") -> None:
        super().__init__(points)
        self.reading = reading


def _seconds_or(parse: Callable[[Any], float], value: Any) -> float | Seconds:
    if isinstance(value, Seconds):
        return value
    text = value.strip() if isinstance(value, str) else ""
    if text.endswith("s"):
        try:
            return Seconds(number(text[:-2]) / 1000 if text.endswith("ms") else number(text[:-1]))
        except UsageError:
            raise UsageError(f"{quoted(value)} is not a time such as 1.5s or 20ms") from None
    return parse(value)


def air_time(value: Any) -> float | Seconds:
    return _seconds_or(number, value)


def delay(value: Any) -> float | Seconds | str:
    return AUTO if plain(value) == AUTO else _seconds_or(whole, value)


def switch(value: Any) -> bool:
    require(plain(value) in (False, True), "it must be True or False")
    return bool(value)


def path(value: Any) -> str:
    return path_text(value)


def queue(value: Any) -> int | Seconds:
    """Parse a queue's limit, as a number of packets or as a time."""
    limit = _seconds_or(whole, value)
    return limit if isinstance(limit, Seconds) else int(limit)


def per_second(value: Any) -> float:
    """Parse a number a second, which may be written as 500k or 2M."""
    if isinstance(value, str) and value[-1:] in _PREFIXES:
        return number(value[:-1]) * _PREFIXES[value[-1]]
    return number(value)


def pace(value: Any) -> float | str:
    return REALTIME if plain(value) == REALTIME else number(value)


def rate(value: Any) -> str:
    """Parse a code rate. A float stands for the simple fraction that it was rounded from."""
    value = plain(value)
    if isinstance(value, str | Fraction):
        return str(value)
    ratio = number(value)
    require(math.isfinite(ratio), f"{ratio} is not a code rate")
    simple = Fraction(ratio).limit_denominator(1000)
    return str(simple if math.isclose(simple, ratio, rel_tol=1e-7) else ratio)


def delays(value: Any) -> str | OwnDelays:
    """Parse a file's name, or the delays themselves."""
    return os.fsdecode(value) if isinstance(value, str | os.PathLike) else parse_delays(value)


def recovery(value: Any) -> str | OwnCode:
    """Parse a recovery: a name, a subclass of Policy, or an instance of one."""
    if isinstance(value, Policy) or (isinstance(value, type) and issubclass(value, Policy)):
        return OwnCode.of("policy", value)
    return value if isinstance(value, OwnCode) else _RECOVERY_SYNONYMS.get(word(value), word(value))


def schedule(value: Any) -> str | OwnCode:
    return parse_schedule(value)


def channel(value: Any) -> OwnCode:
    """Parse a user's own channel: a function, an instance that can be called, or the class of such instances."""
    if isinstance(value, OwnCode):
        return value
    is_callable = (
        any("__call__" in vars(base) for base in value.__mro__) if isinstance(value, type) else callable(value)
    )
    require(is_callable, f"{quoted(value)} cannot be called with a transmission: only a program can give a channel")
    return OwnCode.of("channel", value)


def permutors(value: Any) -> str | OwnPermutors:
    """Parse permutors: a kind, a file's path, or an array."""
    return os.fsdecode(value) if isinstance(value, str | os.PathLike) else parse_permutors(value)


def modulation(value: Any) -> str:
    """Parse a modulation's name, which may be written as 16-QAM."""
    return word(value).lower().replace("-", "")


def preset(value: Any) -> str:
    require(word(value) in PRESETS, f"{quoted(value)} is not {' or '.join(PRESETS)}")
    return word(value)


def _items(value: Any, what: str) -> list[Any]:
    value = plain(value)
    require(isinstance(value, Iterable) and not isinstance(value, str | bytes), f"{quoted(value)} is not {what}")
    return [plain(item) for item in value]


def fade(value: Any) -> tuple[float | Seconds, float | Seconds, float]:
    form = "START:LENGTH:DB, such as 40:3:4 or 2s:300ms:4"
    parts = value.split(":") if isinstance(value, str) else _items(value, form)
    require(len(parts) == 3, f"{quoted(value)} is not {form}")
    return air_time(parts[0]), air_time(parts[1]), number(parts[2])


def fades(value: Any) -> list[tuple[float | Seconds, float | Seconds, float]]:
    """Parse one fade, or several."""
    items = [value] if isinstance(value, str) else _items(value, "a list of fades")
    is_one = (
        not isinstance(value, str)
        and items
        and not any(":" in item if isinstance(item, str) else isinstance(item, Iterable) for item in items)
    )
    return [fade(items)] if is_one else [fade(item) for item in items]


def snr_trace(value: Any) -> str | Points:
    """Parse a log's path, pairs of time and dB, or dB a block apart."""
    if isinstance(value, SnrLog):
        return value
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    points = []
    for block, item in enumerate(_items(value, "a path or a list of (time, dB)")):
        pair = list(item) if isinstance(item, list | tuple) else [block, item]
        require(len(pair) == 2, f"{quoted(item)} is not a pair of time and dB")
        points.append((air_time(pair[0]), number(pair[1])))
    return points


def trace_columns(value: Any) -> tuple[str, str]:
    if isinstance(value, str):
        items = value.split(",")
    elif type(plain(value)) is int:
        items = [value]
    else:
        items = _items(value, "TIME,SNR")
    names = [str(item) if type(plain(item)) is int else word(item) for item in items]
    require(
        len(names) in (1, 2) and bool(names[-1].strip()),
        f"{quoted(value)} is not TIME,SNR: two columns' names or numbers",
    )
    return names[0].strip() if len(names) == 2 else "", names[-1].strip()


def trace_time(value: Any) -> str:
    text = word(value).strip().replace("µ", "u").replace("μ", "u")
    units = ", ".join((*TIME_UNITS, BLOCKS))
    require(
        text in (*TIME_UNITS, BLOCKS) or "%" in text, f"{quoted(value)} is not {units}, or a format such as %H:%M:%S"
    )
    return text


def trace_gaps(value: Any) -> str:
    require(word(value) in (HOLD, OUTAGE), f"{quoted(value)} is not {HOLD} or {OUTAGE}")
    return word(value)


def packets_in(name: object) -> Payload | None:
    """Return the kind of packets that an input or output such as udp://:5000 stands for."""
    match = re.match("(udp|tun):", name, re.IGNORECASE) if isinstance(name, str) else None
    return PAYLOADS[match[1].lower()] if match else None


def stretch(value: str) -> tuple[float | Seconds, float | Seconds]:
    require(value.count(":") == 1, f"{quoted(value)} is not FROM:TO, such as 35:50 or 2s:2.5s")
    start, end = map(air_time, value.split(":"))
    return start, end
