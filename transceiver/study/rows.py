"""A batch as a CSV row that survives a spreadsheet, or shows that it has not.

What matters is whole numbers, or text that no spreadsheet takes for a number, a date or a formula.
The columns for people to filter by are never read back. A CRC over the rest ends the row.
"""

import re
import zlib
from collections import Counter

from ..text import parse_number
from .counts import WHOLE_COUNTS, Batch, Counts, ErrorFrame
from .outcome import Outcome

RESULTS_FORMAT = 1
_FOR_PEOPLE = ("point", "ebn0_db", "esn0_db", "block_size", "window", "max_window", "schedule", "recovery")
_NUMBERS = ("format", "seed", "first_frame", *WHOLE_COUNTS)
_TEXTS = ("latency_blocks", "error_frames", "config")
COLUMNS = (_NUMBERS[0], *_FOR_PEOPLE, *_NUMBERS[1:], *_TEXTS, "check")
NEEDED_COLUMNS = (*_NUMBERS, *_TEXTS, "check")
CHECK_LENGTH = 9


def _check(cells: dict[str, str]) -> str:
    return f"c{zlib.crc32('|'.join(cells[name] for name in (*_NUMBERS, *_TEXTS)).encode()):08x}"


def to_row(batch: Batch) -> dict[str, str]:
    counts, outcome = batch.counts, Outcome(batch.key, batch.counts)
    values = {
        **{name: outcome.options.get(name) for name in _FOR_PEOPLE},
        **{name: getattr(counts, name) for name in WHOLE_COUNTS},
        "format": RESULTS_FORMAT,
        "point": outcome.id,
        "ebn0_db": f"{outcome.ebn0_db:g}",
        "esn0_db": f"{outcome.esn0_db:g}",
        "seed": batch.seed,
        "first_frame": batch.first_frame,
        "latency_blocks": " ".join(f"{value:g}x{times}" for value, times in sorted(counts.latency_blocks.items())),
        "error_frames": " ".join(
            f"f{frame}:{bits}" + "".join(f"@{first}+{length}" for first, length in bursts)
            for frame, bits, bursts in counts.error_frames
        ),
        "config": batch.key,
    }
    cells = {name: str(value) for name, value in values.items()}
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
    if _whole("format", cells["format"]) != RESULTS_FORMAT:
        raise ValueError(f"it is in results format {cells['format']}, and this version reads format {RESULTS_FORMAT}")
    numbers = {name: _whole(name, cells[name]) for name in _NUMBERS}
    texts = {name: " ".join(cells[name].split()) for name in _TEXTS}
    if _check({**texts, **{name: str(value) for name, value in numbers.items()}}) != cells["check"].lower():
        raise ValueError("the row fails its check: a value was edited, or rounded by a spreadsheet")
    latencies = (item.split("x") for item in texts["latency_blocks"].split())
    counts = Counts(
        **{name: numbers[name] for name in WHOLE_COUNTS},
        latency_blocks=Counter({float(value): int(times) for value, times in latencies}),
        error_frames=[_error_frame(text) for text in texts["error_frames"].split()],
    )
    return Batch(texts["config"], numbers["seed"], numbers["first_frame"], counts)
