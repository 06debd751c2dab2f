"""This module finds the unit of a column of times, as far as its name tells."""

import re
from typing import NamedTuple

from ..parsers import TIME_UNITS

_SPELLINGS = {
    "ns": "ns|nsecs?|nanos?|nanosec(ond)?s?",
    "us": "[uµμ]s|[uµμ]secs?|micros?|microsec(ond)?s?",
    "ms": "ms|msecs?|millis?|millisec(ond)?s?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "days?",
}
UNIT = "|".join(_SPELLINGS.values())
_CLOCK = "(?:time(?:stamp)?|elapsed|epoch|unix)"
# Words that say which clock it is, and so are no unit.
_PLAIN = re.compile(
    r".*(time|stamp)s?|t|ts|utc|gmt|clock|date|elapsed|epoch|unix|posix|gps|sys(tem)?|local|wall|sim(ulation)?|log|abs"
    r"(olute)?|rel(ative)?|start|since|of|in|at|pub|sub|rx|tx|sent|recv|received|host|device|sample|monotonic|column"
)


class NamedUnit(NamedTuple):
    unit: str | None  # a key of TIME_UNITS
    doubt: str | None  # a part of the name that might be a unit, and is not understood


def unit_spelt(word: str) -> str | None:
    return next((unit for unit, spellings in _SPELLINGS.items() if re.fullmatch(spellings, word)), None)


def unit_in(name: str) -> NamedUnit:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=^t)(?=[A-Z])", " ", name).lower()
    spaced = re.sub(rf"\b(?![sh]time)({UNIT})(?={_CLOCK})", r"\1 ", spaced.replace("_", " "))
    spaced = re.sub(rf"({_CLOCK})(?!s\b)({UNIT})\b", r"\1 \2", spaced)
    words = re.findall(r"[a-zµμ]+", spaced)
    units = [unit for unit in map(unit_spelt, words) if unit]
    multiple = re.search(rf"\d+ ?({UNIT})\b", spaced)
    if multiple:
        return NamedUnit(unit_spelt(multiple[1]), multiple[0])
    if len(set(units)) > 1:
        return NamedUnit(min(units, key=TIME_UNITS.__getitem__), " or ".join(units))
    if units:
        return NamedUnit(units[0], None)
    return NamedUnit(None, next((word for word in words if not _PLAIN.fullmatch(word)), None))
