"""This module reads a column of times as seconds. Whatever is guessed is said, and `--trace-time` overrules it."""

import contextlib
import re
from itertools import pairwise
from typing import NamedTuple

from ...files.text import column_name, parse_number
from ..parsers import TIME_UNITS
from .checks import GAP_STEPS, usual_step
from .stamps import TimeError, read_stamps
from .units import UNIT, unit_in, unit_spelt

_SERIAL_DATES = 36_526, 73_051  # the years 2000 to 2099, as spreadsheets count days
_EPOCH_S = 9e8, 4.2e9  # about the same, since 1970
_NUMBER_AND_UNIT = re.compile(rf"(.*?)\s*({UNIT})?", re.DOTALL)
_DIGITS = {r"(19|20)\d{12}(\.\d+)?": "%Y%m%d%H%M%S", r"(19|20)\d{10}": "%Y%m%d%H%M", r"\d{5,6}(\.\d+)?": "%H%M%S"}


class Times(NamedTuple):
    seconds: list[float]  # as written: in any order, from any origin
    form: str  # how they were read, in words
    is_guess: bool = False  # nothing told their unit
    doubt: str | None = None

    @property
    def steps(self) -> list[float]:
        return [later - earlier for earlier, later in pairwise(self.seconds)]

    @property
    def unevenness(self) -> float:
        """Return the longest step, in usual ones."""
        return max(map(abs, self.steps), default=0) / (usual_step(self.steps) or 1)

    @property
    def disorder(self) -> int:
        """Count how many steps go against the rest."""
        return min(sum(step < 0 for step in self.steps), sum(step > 0 for step in self.steps))

    @property
    def is_shuffled(self) -> bool:
        return self.disorder > max(len(self.seconds) / 4, 1)


def _split(cell: str) -> tuple[float | None, str | None]:
    text, unit = _NUMBER_AND_UNIT.fullmatch(cell).groups()[:2]  # type: ignore[union-attr]
    return parse_number(text), unit and unit_spelt(unit)


def is_absolute(cell: str) -> bool:
    """Return whether a cell is a date, a time of day or a count since 1970, and so no block's number."""
    value, unit = _split(cell)
    return value is None or unit is not None or value > _EPOCH_S[0]


def _numbers(cells: list[str], unit: str) -> list[float]:
    seconds = []
    for row, cell in enumerate(cells):
        value, own_unit = _split(cell)
        if value is None or not abs(value) < 1e20:
            raise TimeError(row, f"{cell!r} is not a time in {unit}: give its format with --trace-time")
        if TIME_UNITS[unit] < 1 and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
            raise TimeError(row, f"{cell!r} is ambiguous: write it without a thousands separator")
        seconds.append(value * TIME_UNITS[own_unit or unit])
    return seconds


def _run_together(cells: list[str], as_numbers: Times) -> Times | None:
    """Read the cells as a clock with no separators, if they may be one.

    Digits such as 120059 are a clock if that makes their steps more even, and are in doubt if it does not.
    """
    for pattern, form in _DIGITS.items():
        if all(re.fullmatch(pattern, cell) for cell in cells):
            if "." in cells[0]:
                form += ".%f"
            with contextlib.suppress(TimeError):
                padded = [cell.zfill(6 + len(cell) - len(cell.partition(".")[0])) for cell in cells]
                clock = Times(read_stamps(padded, form), f"the clock {form}")
                if "%Y" in form or 2 * clock.unevenness < as_numbers.unevenness:
                    return clock
                if abs(sum(clock.steps) - sum(as_numbers.steps)) > 1:
                    return as_numbers._replace(doubt=f"it could also be the clock {form}")
    return None


def _counted(name: str, cells: list[str], header: list[str]) -> Times:
    first, own_unit = _split(cells[0])
    unit, doubt = unit_in(name)
    size = abs(first or 0)
    since_1970 = next((u for u in ("s", "ms", "us", "ns") if _EPOCH_S[0] < size * TIME_UNITS[u] < _EPOCH_S[1]), None)
    doubt = doubt and f"{doubt!r} in its name is not understood"
    unit = own_unit or unit
    if unit:
        if since_1970 not in (None, unit) and TIME_UNITS[since_1970 or unit] < TIME_UNITS[unit]:
            doubt = f"its numbers look like {since_1970} since 1970"
        pointed = [cell for cell in cells if "." in cell]
        if 0 < len(pointed) < len(cells) and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in pointed):
            doubt = f"the point in {pointed[0]!r} may separate thousands"
        return Times(_numbers(cells, unit), f"{unit}, as its {'cells say' if own_unit else 'name says'}", doubt=doubt)
    unit = "ns" if size > 1e17 else "us" if size > 1e14 else "ms" if size > 1e11 else "s"
    times = Times(
        _numbers(cells, unit), f"{unit} since 1970" if since_1970 else f"{unit}, for want of a unit", not since_1970
    )
    clock = _run_together(cells, times)
    if clock is not None:
        return clock
    if name == "time" and "dlsnr" in map(column_name, header) and not since_1970 and usual_step(times.steps) >= 10:
        return Times(_numbers(cells, "ms"), "ms, as srsRAN writes them")
    low = min(times.seconds)
    high = max(times.seconds)
    if len(cells) > 1 and _SERIAL_DATES[0] < low < _SERIAL_DATES[1] and high - low < 2:
        raise TimeError(0, f"{cells[0]!r} may be a spreadsheet's count of days: give --trace-time d, or s")
    return times._replace(doubt=doubt if times.is_guess else None)


def _dated(cells: list[str]) -> Times:
    """Read a column of dates.

    Dates such as 01/02/2024 are read both ways, and refused only if both make sense and they differ.
    """
    readings = []
    errors = []
    is_ambiguous = re.search(r"(?<![\d:])\d\d?([-/.])\d\d?\1\d{2,4}", cells[0]) and not re.match(r"\d{4}", cells[0])
    for day_first in (True, False) if is_ambiguous else (True,):
        try:
            order = f" with the {'day' if day_first else 'month'} first" if is_ambiguous else ""
            readings.append(Times(read_stamps(cells, day_first=day_first), f"stamps such as {cells[0]!r}{order}"))
        except TimeError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.row)

    def faults(times: Times) -> tuple[int, bool]:
        return times.disorder, times.unevenness > GAP_STEPS

    best, *others = sorted(readings, key=faults)
    if others and others[0].steps == best.steps:
        return best._replace(form=f"stamps such as {cells[0]!r}")
    if others and faults(others[0]) == faults(best):
        clock = ("", " %H:%M", " %H:%M:%S")[min(cells[0].count(":"), 2)]
        form = re.sub(
            r"\d+(\D)\d+\D(\d+).*",
            lambda m: m[1].join(["%d", "%m", "%Y" if len(m[2]) > 2 else "%y"]),
            cells[0],
            count=1,
        )
        raise TimeError(
            0, f"{cells[0]!r} could have the day or the month first: give --trace-time '{form}{clock}', or the like"
        )
    return best


def read_times(name: str, cells: list[str], header: list[str], given: str | None) -> Times:
    """Read a column of times, or raise TimeError. `given` is a unit, or a format for `strptime`."""
    if given is not None:
        return Times(_numbers(cells, given) if given in TIME_UNITS else read_stamps(cells, given), f"{given}, as given")
    return _dated(cells) if _split(cells[0])[0] is None else _counted(name, cells, header)
