"""This module says which columns of a log hold the SNR and the time, by their names."""

import re

from ...files.text import column_name
from .units import UNIT

_ESN0 = re.compile(r"(esn0|esno)(db)?")
_PLAIN_SNR = re.compile(r"(esn0|esno|snr|sinr|snir|cinr|cnr)(db)?")
_SOME_SNR = re.compile(r"(?!.*lin(ear)?$).*(esn0|esno|snr|sinr|snir|cinr|signaltonoise).*")
_SNR = "esn|esno|snr|sinr|snir|cinr|cnr"
_TIME = re.compile(rf"(t|ts|utc|clock|date|(elapsed|epoch|unix).*)({UNIT})?|(?![sh]$)({UNIT})(ts)?|.*time.*")
_DURATION = (
    "air|ping|response|roundtrip|rtt|delay|latency|wait(ing)?|hold|dwell|idle|busy|cpu|proc(essing)?|decod(e|ing)|"
    "exec(ution)?|transit|flight|queue(ing)?|service|coherence|guard|symbol|slot|delta|interarrival|life|down|integration"
)
_NOT_TIME = re.compile(
    rf".*(({_DURATION})time(?!stamp)|time(zone|out|slot|r$|offset|advance|delta|diff|taken|spent|onair|offlight|tolive)).*"
)
_BLOCK = re.compile(r"(block|blk)s?(index|idx|number|num|no|nr|id|count|counter)?")


def _matching(pattern: re.Pattern[str], header: list[str]) -> list[int]:
    return [i for i, cell in enumerate(header) if pattern.fullmatch(column_name(cell))]


def plain_snr_columns(header: list[str]) -> list[int]:
    return _matching(_PLAIN_SNR, header)


def snr_columns(header: list[str]) -> list[int]:
    """Return the columns that may hold the SNR. Es/N0 is what we want, so it beats an SINR; and a plain name beats one
    that only mentions an SNR.
    """
    esn0 = _matching(_ESN0, header)
    plain = plain_snr_columns(header)
    if esn0:
        return [i for i in plain if i in esn0 or column_name(header[i]).startswith("snr")]
    return plain or _matching(_SOME_SNR, header)


def is_linear(name: str) -> bool:
    words = re.findall("[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return "db" not in words and any(re.fullmatch(rf"(?:{_SNR})?lin(ear)?(?:{_SNR})?", word) for word in words)


def time_columns(header: list[str]) -> list[int]:
    return [i for i in _matching(_TIME, header) if i not in _matching(_NOT_TIME, header)]


def is_block_column(name: str) -> bool:
    return bool(_BLOCK.fullmatch(column_name(name)))


def column_number(name: str) -> int | None:
    return int(name) if re.fullmatch(r"[0-9]{1,6}", name) else None


def named(header: list[str], name: str) -> list[int]:
    """Find a column by its number from 1, or by its name as written.

    Failing that, ignore the case, the punctuation and a unit.
    """
    number = column_number(name)
    if number is not None:
        return [number - 1] if 0 < number <= len(header) else []
    exact = [i for i, cell in enumerate(header) if cell == name]
    wanted = column_name(name)
    if exact or not wanted:
        return exact
    return [i for i, cell in enumerate(header) if wanted in (column_name(cell), column_name(_without_unit(cell)))]


def _without_unit(cell: str) -> str:
    return re.split(r"[(\[]", cell)[0]
