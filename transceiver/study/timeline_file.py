"""Reading a stretch of what --timeline wrote, as CSV or as JSON lines."""

import io
import json
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from ..base.errors import UsageError, require
from ..base.log import log
from ..files.paths import PathName
from ..files.text import column_name, find_table, iter_rows, parse_number
from ..measure.row_log import TIMELINE_FORMAT
from ..options.parsers import Seconds
from ..protocol.rows import DELIVERED, FIRST, REPAIR, REQUESTS

MAX_ROWS_DRAWN = 5000
# The usual stretch, round the first request.
_BLOCKS_BEFORE = 3
_BLOCKS_AFTER = 6

Stretch = tuple[float | Seconds, float | Seconds]


class Event(NamedTuple):
    """A row. A figure that it lacks is NaN."""

    event: str
    block: float
    epoch: float
    start: float
    end: float
    arrives: float
    esn0_db: float
    bit_errors: float
    flagged: float
    symbol_rate: float


def is_timeline(text: str, name: PathName) -> bool:
    return '"event"' in text.lstrip()[:200] or find_table(text[:10_000], name, _is_header) is not None


def _is_header(header: list[str]) -> bool:
    return {"event", "block", "start", "end"} <= set(header)


def _records(text: str, name: PathName) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each with its line. The last is left out if it is torn."""
    if text.lstrip().startswith("{"):
        for number, line in enumerate(io.StringIO(text), 1):
            try:
                if line.strip():
                    yield number, {column_name(key): value for key, value in json.loads(line).items()}
            except (ValueError, AttributeError, RecursionError):
                require(not line.endswith("\n"), f"{name}, line {number} is not a JSON object")
        return
    table = find_table(text[:10_000], name, _is_header)
    if table is None:
        return
    is_below_header = False
    last_line = text.count("\n") + 1
    for row in iter_rows(text, table.delimiter, name):
        if "event" in map(str.lower, row.cells):
            is_below_header = True
        elif is_below_header and (row.line < last_line or len(row.cells) >= len(table.header)):
            yield row.line, dict(zip(table.header, row.cells, strict=False))


def _figure(value: Any, where: str) -> float:
    if isinstance(value, str):
        value = {"": math.nan, "nan": math.nan, "true": 1, "false": 0}.get(value.lower(), parse_number(value))
        if value is None:
            raise UsageError(f"{where} is not a number")
    return float(value) if isinstance(value, int | float) and abs(value) < 1e18 else math.nan


def _events(text: str, name: PathName) -> Iterator[Event]:
    """Of the first session."""
    sessions = set()
    for line, record in _records(text, name):
        where = f"{name}, line {line}"
        require(
            _figure(record.get("format"), f"{where}: format") == TIMELINE_FORMAT,
            f"{where} is not in timeline format {TIMELINE_FORMAT}",
        )
        sessions.add(str(record.get("session")))
        if len(sessions) > 1:
            log.warning("first_session_drawn", reason=f"{name} has another link from line {line} on")
            return
        figures = (_figure(record.get(column_name(key)), f"{where}: {key}") for key in Event._fields[1:])
        event = Event(str(record.get("event")).lower(), *figures)
        require(event.event in (FIRST, REPAIR, DELIVERED, *REQUESTS), f"{where}: there is no event {event.event!r}")
        require(event.start <= event.end and event.block >= 0, f"{where} lacks its block, its start or its end")
        yield event


def _time(events: Callable[[], Iterator[Event]], bound: float | Seconds, *, is_end: bool) -> float:
    """A block's number stands for its first start, or for its delivery."""
    if isinstance(bound, Seconds):
        symbol_rate = next((event.symbol_rate for event in events()), math.nan)
        require(symbol_rate > 0, "this run had no --symbol-rate: give --stretch in block numbers")
        return bound.value * symbol_rate
    found = (e for e in events() if e.block >= bound and e.event == (DELIVERED if is_end else FIRST))
    return next((event.end if is_end else event.start for event in found), math.inf)


def read_stretch(text: str, name: PathName, stretch: Stretch | None) -> tuple[list[Event], float, float]:
    """The events that touch it, and its two ends in symbols."""
    events = partial(_events, text, name)
    if stretch is None:
        block = next((event.block for event in events() if event.event in REQUESTS), 0)
        stretch = block - _BLOCKS_BEFORE, block + _BLOCKS_AFTER
    start = _time(events, stretch[0], is_end=False)
    end = _time(events, stretch[1], is_end=True)
    chosen = []
    for event in events():
        time = event.end if event.event == DELIVERED else event.start
        if time > end:
            break
        if max(time, event.end, event.arrives) >= start:
            chosen.append(event)
            require(len(chosen) <= MAX_ROWS_DRAWN, f"that is over {MAX_ROWS_DRAWN:,} rows: choose a shorter --stretch")
    require(bool(chosen) and start < end, f"{name} has no rows in that stretch")
    return chosen, start, min(end, max(event.end for event in chosen))
