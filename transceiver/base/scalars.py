"""This module parses numbers as users give them: as text, or as Python's or NumPy's scalars."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from .errors import UsageError


def plain(value: Any) -> Any:
    """Return a NumPy scalar or array as Python's own. Anything else is left as it is."""
    return value.tolist() if hasattr(value, "tolist") else value


def quoted(value: Any) -> str:
    """Return a value as a message quotes it: short, and on one line."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number this large"
    text = repr(value) if isinstance(value, str) else " ".join(repr(value).split())
    return text if len(text) <= 80 else text[:77] + "..."


def number(value: Any) -> float:
    value = plain(value)
    is_text = isinstance(value, str)
    result = math.nan
    try:
        if is_text or (isinstance(value, Real | Decimal) and not isinstance(value, bool)):
            result = float(value.replace("\N{MINUS SIGN}", "-") if is_text else value)
    except (ValueError, OverflowError):
        pass
    if math.isnan(result):
        raise UsageError(f"{quoted(value)} is not a number{_advice_on_commas(value) if is_text else ''}")
    return result


def _advice_on_commas(text: str) -> str:
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):
        return f": write it with no commas, as {text.replace(',', '')}"
    return ": write decimals with a point" if "," in text else ""


def whole(value: Any) -> int:
    """Parse a whole number, which may be written as 1e6 or 10_000."""
    value = plain(value)
    approximate = number(value)
    if not approximate.is_integer():
        raise UsageError(f"{quoted(value)} is not a whole number")
    try:
        return int(value if isinstance(value, str | Integral) else approximate)
    except ValueError:
        return int(approximate)


def word(value: Any) -> str:
    value = plain(value)
    if not isinstance(value, str):
        raise UsageError(f"{quoted(value)} is not text")
    return value


def parse_named(name: str, parse: Callable[[Any], Any], value: Any) -> Any:
    try:
        return parse(value)
    except UsageError as error:
        raise UsageError(f"{name}: {error}") from None


def coerce(record: Any, parse: Callable[[Any], Any], *names: str) -> None:
    """Parse these fields of a frozen dataclass in place, from its `__post_init__`.

    None is left alone where it is the default.
    """
    for name in names:
        value = getattr(record, name)
        if value is not None or getattr(type(record), name) is not None:
            object.__setattr__(record, name, parse_named(name, parse, value))
