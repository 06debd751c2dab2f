"""This module chooses among rows that hold some of the same frames.

A row cannot be split, and no frame may count twice.
"""

from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from .batch import Batch, Series

_NEVER_LOWER = ("frames", "bit_errors", "block_errors", "frame_errors")


class _Worth(NamedTuple):
    """This is what some rows are worth. Its fields compare in this order."""

    present_frames_covered: int  # 0 where that is not asked for
    frames: int
    frames_from_present_rows: int


class _Chain(NamedTuple):
    """A chain is some rows that do not overlap, as a list linked from the last."""

    worth: _Worth
    end: int
    last: Batch | None = None
    before: "_Chain | None" = None


def _best(present: list[Batch], offered: list[Batch], *, cover_present: bool) -> list[Batch]:
    """Choose rows by weighted interval scheduling: the most frames, and of those the most from present rows."""
    starts = [batch.first_frame for batch in present]
    spans = [0]  # the frames in the first so many present rows
    for batch in present:
        spans.append(spans[-1] + batch.counts.frames)

    def present_before(frame: int) -> int:
        count = bisect_right(starts, frame)
        return spans[count] - max(present[count - 1].frames.stop - frame, 0) if count else 0

    chains = [_Chain(_Worth(0, 0, 0), 0)]  # each ends later than the one before, and is worth more
    rows = [(batch, True) for batch in present] + [(batch, False) for batch in offered]
    for batch, is_present in sorted(rows, key=lambda row: row[0].frames.stop):
        frames = batch.frames
        before = chains[bisect_right(chains, frames.start, key=lambda chain: chain.end) - 1]
        covered = present_before(frames.stop) - present_before(frames.start) if cover_present else 0
        worth = _Worth(
            before.worth.present_frames_covered + covered,
            before.worth.frames + batch.counts.frames,
            before.worth.frames_from_present_rows + (batch.counts.frames if is_present else 0),
        )
        if worth > chains[-1].worth:
            chains.append(_Chain(worth, frames.stop, batch, before))
    chosen = []
    chain = chains[-1]
    while chain.last is not None and chain.before is not None:
        chosen.append(chain.last)
        chain = chain.before
    return chosen[::-1]


def _by_series(batches: Iterable[Batch]) -> dict[Series, list[Batch]]:
    series: dict[Series, list[Batch]] = {}
    for batch in batches:
        series.setdefault(batch.series, []).append(batch)
    return series


def distinct(batches: Iterable[Batch]) -> list[Batch]:
    """Choose the rows that give as many frames as can be had without counting one twice."""
    return [batch for rows in _by_series(batches).values() for batch in _best([], rows, cover_present=False)]


def _total(batches: list[Batch], name: str) -> int:
    return sum(getattr(batch.counts, name) for batch in batches)


def merged(present: Iterable[Batch], offered: Iterable[Batch]) -> list[Batch]:
    """Choose rows as `distinct` does, but let a present row give way only where that lowers no count."""
    ours = _by_series(distinct(present))
    theirs = _by_series(offered)
    kept = []
    for series in ours | theirs:
        before = ours.get(series, [])
        more = theirs.get(series, [])
        choices = (*(_best(before, more, cover_present=cover) for cover in (False, True)), before)
        kept += next(rows for rows in choices if all(_total(rows, n) >= _total(before, n) for n in _NEVER_LOWER))
    return kept


def frames_in(batches: Iterable[Batch]) -> int:
    """Count the different frames that the batches hold between them."""
    total = 0
    for rows in _by_series(batches).values():
        end = 0
        for frames in sorted((batch.frames for batch in rows), key=lambda frames: frames.start):
            total += max(frames.stop - max(frames.start, end), 0)
            end = max(end, frames.stop)
    return total
