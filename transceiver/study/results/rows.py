"""This module writes a batch as a CSV row that survives a spreadsheet, or shows that it has not.

What matters is whole numbers, or text that no spreadsheet takes for a number, a date or a formula.
The columns for people to filter by are never read back. A CRC over the rest ends the row.

The counts that formats 1 and 2 had keep their columns. Every other count of a `Tally` goes in the one cell
`more_counts`, so a new count needs no new format.
"""

import re
import zlib
from collections.abc import Iterable

from ...files.text import parse_number
from ...measure.histogram import parse_histogram, spell_histogram
from ..statistics.point_result import PointResult
from ..sweeps.point import point_id, without_defaults
from .batch import STORED_COUNTS, Batch, Burst, ErrorFrame, from_whole_numbers, to_whole_numbers

RESULTS_FORMAT = 3
_FOR_PEOPLE = ("point", "ebn0_db", "esn0_db", "block_size", "window", "max_window", "schedule", "recovery")
_COUNT_COLUMNS = (
    "frames",
    "blocks",
    "bits",
    "bit_errors",
    "block_errors",
    "frame_errors",
    "correct_bits",
    "symbols_charged",
    "extensions",
    "resyncs",
    "retransmissions",
    "repairs",
    "missed_deadlines",
    "targets",
    "windows",
    "milli_iterations",
    "symbols_heard",
    "capacity_bits",
    "milliseconds",
    "air_symbols",
    "gaussian_capacity_bits",
)
_NAME_IN_TALLY = {column: column for column in _COUNT_COLUMNS} | {
    "milli_iterations": "iterations",
    "capacity_bits": "information",
    "milliseconds": "seconds",
    "gaussian_capacity_bits": "gaussian_information",
}
_NUMBERS = ("format", "seed", "first_frame", *_COUNT_COLUMNS, "decoder_revision")
_TEXTS = ("latency_blocks", "latency_air_ms", "error_frames", "config", "more_counts")
_FIRST_FORMAT_WITH = {
    "air_symbols": 2,
    "gaussian_capacity_bits": 2,
    "decoder_revision": 2,
    "latency_air_ms": 2,
    "more_counts": 3,
}
_NEVER_ZERO = ("frames", "blocks", "bits", "symbols_charged", "targets", "symbols_heard")
COLUMNS = ("format", *_FOR_PEOPLE, *_NUMBERS[1:], *_TEXTS, "check")
CHECK_LENGTH = 9


def in_format(columns: Iterable[str], version: int) -> list[str]:
    return [name for name in columns if _FIRST_FORMAT_WITH.get(name, 1) <= version]


NEEDED_COLUMNS = in_format((*_NUMBERS, *_TEXTS, "check"), 1)


def _check(cells: dict[str, str]) -> str:
    names = in_format((*_NUMBERS, *_TEXTS), int(cells["format"]))
    text = "|".join(cells[name] for name in names)
    return f"c{zlib.crc32(text.encode(errors='replace')):08x}"


def _spell_error_frame(frame: ErrorFrame) -> str:
    return f"f{frame.frame}:{frame.bit_errors}" + "".join(f"@{first}+{length}" for first, length in frame.bursts)


def _error_frame(text: str) -> ErrorFrame:
    frame, bit_errors, *numbers = map(int, re.findall(r"\d+", text))
    bursts = (Burst(first, length) for first, length in zip(numbers[::2], numbers[1::2], strict=True))
    return ErrorFrame(frame, bit_errors, tuple(bursts))


def _more_counts(batch: Batch) -> list[str]:
    counts = to_whole_numbers(batch.counts)
    others = (name for name in counts if name not in _NAME_IN_TALLY.values())
    return [*(f"{name}={counts[name]}" for name in others if counts[name]), *batch.unknown_counts]


def format_of(batch: Batch) -> int:
    """Return the lowest format that can hold a batch, so that a row stays in the format that it came in."""
    if batch.noise_key:
        return 1
    return 3 if _more_counts(batch) else 2


def to_row(batch: Batch) -> dict[str, str]:
    result = PointResult(batch.key, batch.counts, revision=batch.revision)
    counts = to_whole_numbers(batch.counts)
    version = format_of(batch)
    values = {
        **{name: result.options.get(name) for name in _FOR_PEOPLE},
        **{column: counts[name] for column, name in _NAME_IN_TALLY.items()},
        "format": version,
        "point": point_id(batch.noise_key or batch.key),
        "ebn0_db": f"{result.ebn0_db:g}",
        "esn0_db": f"{result.esn0_db:g}",
        "seed": batch.seed,
        "first_frame": batch.first_frame,
        "decoder_revision": batch.revision,
        "latency_blocks": spell_histogram(batch.counts.latency_blocks),
        "latency_air_ms": spell_histogram(batch.counts.latency_air_ms),
        "error_frames": " ".join(map(_spell_error_frame, batch.error_frames)),
        "config": batch.noise_key or batch.key,
        "more_counts": " ".join(_more_counts(batch)),
    }
    cells = {name: str(values[name]) for name in in_format(COLUMNS, version) if name != "check"}
    return {**cells, "check": _check(cells)}


def _whole(name: str, cell: str) -> int:
    """Parse a whole number, however it was formatted. A wrong guess cannot pass the row's check."""
    if re.fullmatch(r"[0-9]{1,20}|[0-9]{1,3}([,.'\u2019\s][0-9]{3}){1,6}", cell):
        return int(re.sub(r"\D", "", cell))
    value = parse_number(cell)
    if value is None or not value.is_integer():
        raise ValueError(f"{name} is {cell!r}, not a whole number")
    return int(value)


def from_row(cells: dict[str, str]) -> Batch:
    """Read a batch from a row. Raise ValueError, with the cause, if the row is not as it was written."""
    version = _whole("format", cells["format"])
    if not 1 <= version <= RESULTS_FORMAT:
        raise ValueError(f"it is in results format {version}, and this version reads up to format {RESULTS_FORMAT}")
    numbers = {name: _whole(name, cells[name]) for name in in_format(_NUMBERS, version)}
    texts = {name: " ".join(cells[name].split()) for name in in_format(_TEXTS, version)}
    if _check({**texts, **{name: str(value) for name, value in numbers.items()}}) != cells["check"].lower():
        raise ValueError("the row fails its check: a value was edited, or rounded by a spreadsheet")
    if min(numbers[name] for name in _NEVER_ZERO) < 1:
        raise ValueError("the row counts nothing")

    counts = {name: numbers.get(column, 0) for column, name in _NAME_IN_TALLY.items()}
    unknown_counts = []
    for item in texts.get("more_counts", "").split():
        name, _, value = item.partition("=")
        if name in STORED_COUNTS:
            counts[name] = int(value)
        else:
            unknown_counts.append(item)
    return Batch(
        key=without_defaults(texts["config"]),
        seed=numbers["seed"],
        first_frame=numbers["first_frame"],
        counts=from_whole_numbers(
            counts, parse_histogram(texts["latency_blocks"]), parse_histogram(texts.get("latency_air_ms", ""))
        ),
        error_frames=tuple(map(_error_frame, texts["error_frames"].split())),
        revision=numbers.get("decoder_revision", 1),
        noise_key=texts["config"] if version == 1 else "",
        unknown_counts=tuple(unknown_counts),
    )
