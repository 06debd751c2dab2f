"""A column of times, as seconds from its first."""

import re
from datetime import date
from itertools import pairwise

from ...files.text import column_name, parse_number

_DAY_S = 86_400
_SERIAL_DATES = 36_526, 73_051  # the years 2000 to 2099, as spreadsheets count days
_UNITS = {
    "ns": 1e-9,
    "us": 1e-6,
    "µs": 1e-6,
    "μs": 1e-6,
    "micros": 1e-6,
    "microseconds": 1e-6,
    "ms": 1e-3,
    "msec": 1e-3,
    "millis": 1e-3,
    "milliseconds": 1e-3,
    "s": 1,
    "sec": 1,
    "secs": 1,
    "seconds": 1,
    "min": 60,
    "minutes": 60,
    "h": 3600,
    "hours": 3600,
}
_STAMP = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{8}),?[T_ ]+)?"
    r"(?P<hour>\d{1,2})(?P<mark>[:.-]?)(?P<minute>\d\d)(?P=mark)(?P<second>\d\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[ap]m)?\s*(?:z|utc|gmt|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)


class TimeError(ValueError):
    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


def _unit_of(name: str, first: float) -> float:
    """From the column's name or, for a count since 1970, from its size."""
    words = re.findall(r"[a-zµμ]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()) or [""]
    for word in (words[-1], re.sub(r"^.*time(stamp)?(?=..)", "", column_name(name))):
        if word in _UNITS:
            return _UNITS[word]
    return 1e-9 if first > 1e17 else 1e-6 if first > 1e14 else 1e-3 if first > 1e11 else 1


def _numbers(name: str, cells: list[str]) -> list[float]:
    seconds, unit = [], None
    for row, cell in enumerate(cells):
        text, own_unit = re.fullmatch(r"(.*?)\s*(ms|s)?", cell, re.DOTALL).groups()  # type: ignore[union-attr]
        if (value := parse_number(text)) is None or not abs(value) < 1e20:
            raise TimeError(row, f"{cell!r} is not a time")
        unit = unit or _unit_of(name, value)
        if unit < 1 and re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
            raise TimeError(row, f"{cell!r} is ambiguous: write it without a thousands separator")
        seconds.append(value * _UNITS.get(own_unit, unit))
    if len(seconds) > 1 and _SERIAL_DATES[0] < min(seconds) < _SERIAL_DATES[1] and max(seconds) - min(seconds) < 2:
        raise TimeError(0, f"{cells[0]!r} may be a spreadsheet's count of days: save it as a date, or as seconds")
    return seconds


def _day(text: str, day_first: bool) -> int:
    parts = re.split(r"[-/.]", text) if len(text) != 8 or not text.isdigit() else [text[:4], text[4:6], text[6:]]
    first, second, third = map(int, parts)
    if len(parts[0]) == 4:
        return date(first, second, third).toordinal()
    year = third + 2000 if third < 100 else third
    return (date(year, second, first) if day_first else date(year, first, second)).toordinal()


def _stamps(cells: list[str], day_first: bool) -> list[float]:
    seconds: list[float] = []
    day, first_day = 0, None
    for row, cell in enumerate(cells):
        if (stamp := _STAMP.fullmatch(cell)) is None:
            raise TimeError(row, f"{cell!r} is not a time: write seconds, or hours, minutes and seconds")
        hour = int(stamp["hour"]) % 12 + 12 * (stamp["half"].lower() == "pm") if stamp["half"] else int(stamp["hour"])
        clock = 3600 * hour + 60 * int(stamp["minute"]) + float(stamp["second"].replace(",", "."))
        if stamp["zone"]:
            clock -= 3600 * int(stamp["zone"]) + 60 * int(stamp["zone"][0] + (stamp["zone_minutes"] or "0"))
        if stamp["date"]:
            try:
                first_day = first_day or _day(stamp["date"], day_first)
                day = _day(stamp["date"], day_first) - first_day
            except ValueError:
                raise TimeError(row, f"{cell!r} is not a date") from None
        elif seconds and day * _DAY_S + clock < seconds[-1] - _DAY_S / 2:  # past midnight
            day += 1
        seconds.append(day * _DAY_S + clock)
    return seconds


def _from_start(seconds: list[float]) -> list[float]:
    """A log may have its newest row first."""
    direction = -1 if all(later <= earlier for earlier, later in pairwise(seconds)) else 1
    for row, (earlier, later) in enumerate(pairwise(seconds), 1):
        if direction * (later - earlier) < 0:
            raise TimeError(row, "the time goes backward")
    start = min(seconds)
    return [round(time - start, 6) for time in seconds]


def read_times(name: str, cells: list[str]) -> list[float]:
    """Raises TimeError. Dates such as 01/02/2024 are read both ways, and refused only if that matters."""
    if parse_number(cells[0].rstrip("ms ")) is not None:
        return _from_start(_numbers(name, cells))
    readings, errors = [], []
    for day_first in (True, False):
        try:
            readings.append(_from_start(_stamps(cells, day_first)))
        except TimeError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.row)
    if readings[0] != readings[-1]:
        raise TimeError(0, f"{cells[0]!r} could have the day or the month first: write dates as YYYY-MM-DD")
    return readings[0]
