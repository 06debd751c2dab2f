"""From an option's text to its value."""

import math

from ..errors import UsageError
from ..protocol.config import AUTO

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


def bitrate(text: str) -> float:
    return number(text[:-1]) * _PREFIXES[text[-1]] if text[-1:] in _PREFIXES else number(text)


def fade(text: str) -> tuple[float, ...]:
    if text.count(":") != 2:
        raise UsageError(f"{text!r} is not START:LENGTH:DB, such as 40:3:4")
    return tuple(map(number, text.split(":")))


def delay(text: str) -> int | str:
    return AUTO if text == AUTO else whole(text)


def trace(name: str) -> list[tuple[float, float]]:
    from .snr_trace import read_snr_trace  # brings in NumPy, which --help should not wait for

    return read_snr_trace(name)
