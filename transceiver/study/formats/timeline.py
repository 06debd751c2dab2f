"""This module reads a stretch of what --timeline wrote, as CSV or as JSON lines."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from ...base.errors import require
from ...base.log import log
from ...files.paths import PathName
from ...files.records import figure_in, has_columns, records_of
from ...measure.row_log import TIMELINE_FORMAT
from ...options.parsers import Seconds
from ...protocol.rows import DELIVERED, FIRST, REPAIR, REQUESTS

MAX_ROWS_DRAWN = 5000
_COLUMNS = {"event", "block", "start", "end"}
# The usual stretch, round the first request.
_BLOCKS_BEFORE = 3
_BLOCKS_AFTER = 6

Stretch = tuple[float | Seconds, float | Seconds]


class Event(NamedTuple):
    """An event is one row of the timeline. A figure that it lacks is NaN."""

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
    bits: float


def is_timeline(text: str, name: PathName) -> bool:
    return has_columns(text, name, _COLUMNS) or (text.lstrip().startswith("{") and '"event"' in text.lstrip()[:200])


def events_of(text: str, name: PathName) -> Iterator[Event]:
    """Yield the events of the first session."""
    sessions = set()
    for line, record in records_of(text, name, _COLUMNS):
        where = f"{name}, line {line}"
        require(
            figure_in(record, "format", where) == TIMELINE_FORMAT,
            f"{where} is not in timeline format {TIMELINE_FORMAT}",
        )
        sessions.add(str(record.get("session")))
        if len(sessions) > 1:
            log.warning("first_session_drawn", reason=f"{name} has another link from line {line} on")
            return
        figures = (figure_in(record, key, where) for key in Event._fields[1:])
        event = Event(str(record.get("event")).lower(), *figures)
        require(event.event in (FIRST, REPAIR, DELIVERED, *REQUESTS), f"{where}: there is no event {event.event!r}")
        require(event.start <= event.end and event.block >= 0, f"{where} lacks its block, its start or its end")
        yield event


def _time(events: Callable[[], Iterator[Event]], bound: float | Seconds, *, is_end: bool) -> float:
    """Convert one end of a stretch to symbols. A block's number stands for its first start, or for its delivery."""
    if isinstance(bound, Seconds):
        symbol_rate = next((event.symbol_rate for event in events()), math.nan)
        require(symbol_rate > 0, "this run had no --symbol-rate: give --stretch in block numbers")
        return bound.value * symbol_rate
    found = (e for e in events() if e.block >= bound and e.event == (DELIVERED if is_end else FIRST))
    return next((event.end if is_end else event.start for event in found), math.inf)


def read_stretch(text: str, name: PathName, stretch: Stretch | None) -> tuple[list[Event], float, float]:
    """Return the events that touch a stretch, and its two ends in symbols."""
    events = partial(events_of, text, name)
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
