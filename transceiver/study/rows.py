"""A batch as a CSV row that survives a spreadsheet, or shows that it has not.

What matters is whole numbers, or text that no spreadsheet takes for a number, a date or a formula.
The columns for people to filter by are never read back. A CRC over the rest ends the row.
"""

import re
import zlib
from collections import Counter

from ..files.text import parse_number
from ..measure.histogram import Histogram
from .counts import WHOLE_COUNTS, Batch, Counts, ErrorFrame
from .outcome import Outcome
from .point import point_id, without_defaults

RESULTS_FORMAT = 2
_FOR_PEOPLE = ("point", "ebn0_db", "esn0_db", "block_size", "window", "max_window", "schedule", "recovery")
_NUMBERS = ("format", "seed", "first_frame", *WHOLE_COUNTS, "decoder_revision")
_TEXTS = ("latency_blocks", "latency_air_ms", "error_frames", "config")
COLUMNS = (_NUMBERS[0], *_FOR_PEOPLE, *_NUMBERS[1:], *_TEXTS, "check")
ADDED_IN_FORMAT_2 = ("air_symbols", "gaussian_capacity_bits", "decoder_revision", "latency_air_ms")
NEEDED_COLUMNS = tuple(name for name in (*_NUMBERS, *_TEXTS, "check") if name not in ADDED_IN_FORMAT_2)
CHECK_LENGTH = 9


def _in_format(names: tuple[str, ...], version: int) -> list[str]:
    return [name for name in names if version > 1 or name not in ADDED_IN_FORMAT_2]


def _check(cells: dict[str, str]) -> str:
    names = _in_format((*_NUMBERS, *_TEXTS), int(cells["format"]))
    return f"c{zlib.crc32('|'.join(cells[name] for name in names).encode(errors='replace')):08x}"


def _spell_histogram(histogram: Histogram) -> str:
    return " ".join(f"{value:g}x{times}" for value, times in sorted(histogram.items()))


def _histogram(text: str) -> Histogram:
    return Counter({float(value): int(times) for value, times in (item.split("x") for item in text.split())})


def to_row(batch: Batch) -> dict[str, str]:
    """A batch that came in format 1 stays in it."""
    counts = batch.counts
    outcome = Outcome(batch.key, counts, batch.revision)
    version = 1 if batch.noise_key else RESULTS_FORMAT
    values = {
        **{name: outcome.options.get(name) for name in _FOR_PEOPLE},
        **{name: getattr(counts, name) for name in WHOLE_COUNTS},
        "format": version,
        "point": point_id(batch.noise_key or batch.key),
        "ebn0_db": f"{outcome.ebn0_db:g}",
        "esn0_db": f"{outcome.esn0_db:g}",
        "seed": batch.seed,
        "first_frame": batch.first_frame,
        "decoder_revision": batch.revision,
        "latency_blocks": _spell_histogram(counts.latency_blocks),
        "latency_air_ms": _spell_histogram(counts.latency_air_ms),
        "error_frames": " ".join(
            f"f{frame}:{bits}" + "".join(f"@{first}+{length}" for first, length in bursts)
            for frame, bits, bursts in counts.error_frames
        ),
        "config": batch.noise_key or batch.key,
    }
    cells = {name: str(values[name]) for name in _in_format(COLUMNS[:-1], version)}
    return {**cells, "check": _check(cells)}


def _whole(name: str, cell: str) -> int:
    """However it was formatted. A wrong guess cannot pass: the check follows."""
    if re.fullmatch(r"[0-9]{1,20}|[0-9]{1,3}([,.'\u2019\s][0-9]{3}){1,6}", cell):
        return int(re.sub(r"\D", "", cell))
    if (value := parse_number(cell)) is None or not value.is_integer():
        raise ValueError(f"{name} is {cell!r}, not a whole number")
    return int(value)


def _error_frame(text: str) -> ErrorFrame:
    frame, bits, *bursts = map(int, re.findall(r"\d+", text))
    return ErrorFrame(frame, bits, tuple(zip(bursts[::2], bursts[1::2], strict=True)))


def from_row(cells: dict[str, str]) -> Batch:
    """Raises ValueError, with the cause, for a row that is not as it was written."""
    if not 1 <= (version := _whole("format", cells["format"])) <= RESULTS_FORMAT:
        raise ValueError(f"it is in results format {version}, and this version reads up to format {RESULTS_FORMAT}")
    numbers = {name: _whole(name, cells[name]) for name in _in_format(_NUMBERS, version)}
    texts = {name: " ".join(cells[name].split()) for name in _in_format(_TEXTS, version)}
    if _check({**texts, **{name: str(value) for name, value in numbers.items()}}) != cells["check"].lower():
        raise ValueError("the row fails its check: a value was edited, or rounded by a spreadsheet")
    if min(numbers[name] for name in ("frames", "blocks", "bits", "symbols_charged", "targets", "symbols_heard")) < 1:
        raise ValueError("the row counts nothing")
    counts = Counts(
        **{name: numbers.get(name, 0) for name in WHOLE_COUNTS},
        latency_blocks=_histogram(texts["latency_blocks"]),
        latency_air_ms=_histogram(texts.get("latency_air_ms", "")),
        error_frames=[_error_frame(text) for text in texts["error_frames"].split()],
    )
    return Batch(
        key=without_defaults(texts["config"]),
        seed=numbers["seed"],
        first_frame=numbers["first_frame"],
        counts=counts,
        revision=numbers.get("decoder_revision", 1),
        noise_key=texts["config"] if version == 1 else "",
    )
