"""This module reads dates and times of day as seconds."""

import re
from datetime import UTC, date, datetime
from functools import partial

from dateutil import parser

_DAY_S = 86_400
_OUT_OF_ORDER_S = 600  # a step back over midnight that is shorter than this is no new day
_NO_DATE = datetime(1904, 1, 1)  # a leap year, which no log has
# What loggers write and dateutil does not read, such as 2020.01.16_12.10.03 and 25:00:01. It is much quicker, too.
_STAMP = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{8}),?[T_ ]+)?"
    r"(?P<hour>\d{1,2})(?P<mark>[:.-]?)(?P<minute>\d\d)(?P=mark)(?P<second>\d\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[ap]m)?\s*(?:z|utc|gmt|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_Moment = tuple[int | None, float]  # the day, if it is given, and the seconds into it


class TimeError(ValueError):
    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


def _day(text: str, day_first: bool) -> int:
    parts = re.split(r"[-/.]", text) if len(text) != 8 or not text.isdigit() else [text[:4], text[4:6], text[6:]]
    first, second, third = map(int, parts)
    if len(parts[0]) == 4:
        return date(first, second, third).toordinal()
    year = third + 2000 if third < 100 else third
    return (date(year, second, first) if day_first else date(year, first, second)).toordinal()


def _of_datetime(moment: datetime, has_date: bool) -> _Moment:
    since_midnight = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.combine(moment, datetime.min.time(), UTC)
    return moment.toordinal() if has_date else None, since_midnight.total_seconds()


def _as_written(cell: str, day_first: bool) -> _Moment:
    stamp = _STAMP.fullmatch(cell)
    if stamp is not None:
        hour = int(stamp["hour"])
        if stamp["half"]:
            hour = hour % 12 + (12 if stamp["half"].lower() == "pm" else 0)
        clock = 3600 * hour + 60 * int(stamp["minute"]) + float(stamp["second"].replace(",", "."))
        if stamp["zone"]:
            clock -= 3600 * int(stamp["zone"]) + 60 * int(stamp["zone"][0] + (stamp["zone_minutes"] or "0"))
        return _day(stamp["date"], day_first) if stamp["date"] else None, clock
    if re.fullmatch(r"\d+:\d\d([.,]\d+)?", cell):
        raise TimeError(0, f"{cell!r} is not a time until you say which: --trace-time %H:%M, %M:%S or %M:%S.%f")
    if re.match(r"\d{6}[T_ ]+\d", cell):
        raise TimeError(
            0, f"{cell!r} could have the year or the day first: give --trace-time '%y%m%d %H%M', or the like"
        )
    if len(cell) > 100 or len(re.findall(r"\d+", cell)) < 2:  # dateutil finds a date in almost anything
        raise ValueError(cell)
    is_day_first = day_first and not re.match(r"\d{4}", cell)
    moment = parser.parse(cell, default=_NO_DATE, dayfirst=is_day_first, tzinfos=lambda _, offset: offset or 0)
    return _of_datetime(moment, moment.date() != _NO_DATE.date())


def _in_format(cell: str, form: str) -> _Moment:
    has_date = bool(re.search("%[djcx]", form))
    if has_date and not re.search("%[Yycx]", form):
        cell = f"{_NO_DATE.year} {cell}"
        form = f"%Y {form}"
    if form.endswith("%f"):
        cell = re.sub(r"(?<=[.,]\d{6})\d+$", "", cell)
    return _of_datetime(datetime.strptime(cell, form), has_date)


def _following(previous: float, time_of_day: float) -> float:
    """Return a time of day as seconds, on whichever day puts it next after `previous`."""
    moment = time_of_day
    if time_of_day < _DAY_S:  # else the logger counts its hours on past 24
        moment += previous // _DAY_S * _DAY_S
    step = moment - previous
    if step < -_DAY_S / 2:
        return moment + _DAY_S
    if step > _DAY_S - _OUT_OF_ORDER_S:
        return moment - _DAY_S
    return moment


def read_stamps(cells: list[str], form: str | None = None, *, day_first: bool = True) -> list[float]:
    """Parse dates and times of day as seconds.

    `form` is for `strptime`. Times of day with no date run on past midnight.
    """
    read = partial(_in_format, form=form) if form else partial(_as_written, day_first=day_first)
    seconds: list[float] = []
    first_day = None
    for row, cell in enumerate(cells):
        try:
            day, clock = read(cell)
        except TimeError as error:
            raise TimeError(row, str(error)) from None
        except (ValueError, ArithmeticError, re.error):
            wrong = f"does not fit --trace-time {form}" if form else "is not a time: give its format with --trace-time"
            raise TimeError(row, f"{cell!r} {wrong}") from None
        if day is not None:
            first_day = first_day or day
            clock += (day - first_day) * _DAY_S
        elif seconds:
            clock = _following(seconds[-1], clock)
        seconds.append(clock)
    return seconds
