"""This module parses one cell of a log, which holds a reading or marks the lack of one."""

import math
import re

from ...files.text import parse_number

OUTAGE_DB = -100.0
_NO_READING = re.compile(
    r"[-\N{EN DASH}\N{EM DASH}?*]*|#?n/?a|-?nan|null|none|nil|unknown|#(name\?|(value|num|div/0)!)", re.IGNORECASE
)
_NO_SIGNAL = re.compile(r"[-\N{MINUS SIGN}\N{EN DASH}](inf(inity)?|\N{INFINITY}|1\.#inf0*)", re.IGNORECASE)
_NINES = (99, 99.9, 99.99)  # marks for no reading
_LARGEST_DB = 100  # loggers also write -999, 127, 255 or 2147483647 for no reading


def decibels(cell: str) -> float | None:
    """Parse a cell as dB. Return None if it marks no reading, and raise ValueError if it is neither."""
    text = re.sub(r"\s*dB$", "", cell, flags=re.IGNORECASE)
    if _NO_SIGNAL.fullmatch(text):
        return OUTAGE_DB
    if _NO_READING.fullmatch(text):
        return None
    value = parse_number(text)
    if value is None:
        raise ValueError(f"{cell!r} is not a number")
    return None if abs(value) in _NINES or abs(value) > _LARGEST_DB else value


def decibels_of_ratio(cell: str) -> float | None:
    """Parse a cell that holds a linear SNR, and return it as `decibels` would."""
    if _NO_READING.fullmatch(cell):
        return None
    ratio = parse_number(cell)
    if ratio is None or not 0 <= ratio <= 10 ** (_LARGEST_DB / 10):
        raise ValueError(f"{cell!r} is no linear SNR, which the column's name says that it holds")
    return max(round(10 * math.log10(ratio), 6), OUTAGE_DB) if ratio else OUTAGE_DB


def is_reading_or_gap(cell: str) -> bool:
    try:
        decibels(cell)
    except ValueError:
        return False
    return True
