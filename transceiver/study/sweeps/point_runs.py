"""This module runs the frames that a results file still lacks."""

import math
from asyncio import CancelledError
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from ...base.errors import TransceiverError
from ...base.log import log
from ...decoder.decoder_config import REVISION
from ...measure.run_warnings import fades_in_symbols, log_symbols, warn_of_idle_air, warn_of_unmet_fade
from ...options.channel_options import block_symbols
from ...options.definitions import OWN_CODE_OPTIONS
from ..results.batch import Batch, total_of
from ..results.overlaps import distinct
from ..results.store import Results
from ..statistics.point_result import PointResult, results_by_point
from .plan import StopRule
from .point import Point, key_options, todays_key
from .workers import Workers


class PointRun:
    """This tracks one point's progress. Its batches lie on a fixed grid, so they do not depend on the workers."""

    def __init__(self, point: Point, budget: StopRule, earlier: list[Batch]) -> None:
        self.point = point
        self.budget = budget
        self.counts = total_of(batch.counts for batch in earlier)
        self.pending: deque[Future[Batch]] = deque()
        self._gaps = self._missing(sorted((batch.frames for batch in earlier), key=lambda frames: frames.start))
        self._next = next(self._gaps, None)

    @property
    def stopped_by(self) -> str | None:
        budget = self.budget
        counts = self.counts
        if budget.error_frames is not None and counts.frame_errors >= budget.error_frames:
            return "error frames"
        if self._next is None and not self.pending:
            return "frames"
        return "seconds" if budget.seconds is not None and counts.seconds >= budget.seconds else None

    @property
    def share_done(self) -> float:
        budget = self.budget
        counts = self.counts
        pairs = (
            (counts.frames, budget.frames),
            (counts.frame_errors, budget.error_frames),
            (counts.seconds, budget.seconds),
        )
        return 1.0 if self.stopped_by else max(done / limit for done, limit in pairs if limit)

    def next_frames(self) -> range | None:
        frames = self._next
        if self.stopped_by or frames is None:
            return None
        self._next = next(self._gaps, None)
        return frames

    def finished_batches(self, workers: Workers) -> Iterator[Batch]:
        """Yield the batches that have come back.

        Under a limit on error frames they come strictly in order, so that where the point stops is reproducible.
        """
        for future in list(self.pending):
            if self.stopped_by:
                return
            if future.done():
                try:
                    batch = future.result()
                except TransceiverError:
                    raise
                except (Exception, CancelledError) as error:  # anything at all can come back from another machine
                    raise workers.explain(error) from None
                self.pending.remove(future)
                self.counts += batch.counts
                yield batch
            elif self.budget.error_frames is not None:
                return

    def _missing(self, done: list[range]) -> Iterator[range]:
        end = self.budget.frames or 2**62
        size = self.point.batch_frames
        frame = 0
        for taken in [*done, range(end, end)]:
            while frame < min(taken.start, end):
                next_on_grid = (frame // size + 1) * size
                stop = min(next_on_grid, taken.start, end)
                yield range(frame, stop)
                frame = stop
            frame = max(frame, taken.stop)


_MOST_OF_A_LOG = 0.95


def prepare(budgets: dict[Point, StopRule], results: Results) -> list[PointRun]:
    if results.needs_tidying:
        results.merge([])
    earlier: dict[tuple[str, int], list[Batch]] = {}
    for batch in distinct(results.batches):
        if batch.revision == REVISION:
            earlier.setdefault((batch.key, batch.seed), []).append(batch)
    _warn_of_other_revisions(budgets, results)
    warn_of_fades_beyond_the_frame(budgets)
    _warn_of_doubtful_code(budgets)
    return [PointRun(point, budget, earlier.get((point.key, point.seed), [])) for point, budget in budgets.items()]


def warn_of_fades_beyond_the_frame(points: Iterable[Point]) -> None:
    beyond = set()
    for point in points:
        config = point.config
        blocks = point.frame_blocks + config.decoder.widest - 1
        end = blocks * block_symbols(config.code, config.stream)
        if config.stream.fixed_rate is not None:
            beyond |= {name for name, fade in fades_in_symbols(config).items() if fade.start >= end}
    for name in sorted(beyond):
        warn_of_unmet_fade(name, "is never reached, unless recovery makes a frame last that long")


def _warn_of_doubtful_code(points: Iterable[Point]) -> None:
    for own in dict.fromkeys(own for point in points for own in point.config.own_code):
        if own.doubt is not None:
            reason = f"the {own.role} {own.name} {own.doubt}. A change could go unseen, so its points never resume"
            log.warning(f"{own.role}_not_resumed", reason=reason)


def _warn_of_other_revisions(points: Iterable[Point], results: Results) -> None:
    keys = {point.key for point in points}
    others = [
        batch
        for batch in results.batches
        if batch.revision != REVISION and keys & {batch.key, todays_key(batch.key, batch.revision)}
    ]
    if others:
        frames = sum(batch.counts.frames for batch in others)
        revisions = " and ".join(str(revision) for revision in sorted({batch.revision for batch in others}))
        log.warning(
            "counted_apart",
            reason=f"the results have {frames:,} frames of these points from decoder revision {revisions}, and this is "
            f"revision {REVISION}: they are kept, but not added to. transceiver report shows both",
        )


def _code_named_in(key: str) -> tuple[str | None, ...]:
    return tuple(map(key_options(key).get, OWN_CODE_OPTIONS))


def swept_points(runs: list[PointRun], results: Results) -> list[PointResult]:
    """Return the results of these points, as this decoder counts them, with any other seeds that the results hold."""
    keys = {run.point.key for run in runs}
    swept = results_by_point(batch for batch in results.batches if batch.key in keys and batch.revision == REVISION)
    if any(run.point.config.own_code for run in runs):  # digests have no order that means anything
        given = list(dict.fromkeys(_code_named_in(run.point.key) for run in runs))
        swept.sort(key=lambda result: given.index(_code_named_in(result.key)))
    # A terminated frame leaves the air idle at its end, as it was asked to.
    idle = [result.id for result in swept if result.counts.idle_symbols and "terminate" not in result.options]
    if idle:
        warn_of_idle_air(f" at {', '.join(idle[:10])}")
    _warn_of_logs_met_in_part({run.point.key: run.point for run in runs}, swept)
    return swept


def _warn_of_logs_met_in_part(points: dict[str, Point], results: list[PointResult]) -> None:
    """Warn if frames end before their SNR log does, since points are then compared on different parts of it."""
    shares = []
    for result in results:
        config = points[result.key].config
        if config.stream.blocks is not None and math.isfinite(log_symbols(config)):
            shares.append(result.counts.air_symbols / result.counts.frames / log_symbols(config))
    if min(shares, default=1) < _MOST_OF_A_LOG:
        met = " to ".join(dict.fromkeys(f"{min(share, 1):.0%}" for share in (min(shares), max(shares))))
        reason = (
            f"a frame meets only the first {met} of the SNR log, so points may be ranked on different parts of it: "
            "give more --blocks or, with a timed log, none"
        )
        log.warning("log_met_in_part", reason=reason)


def run_sweep(runs: list[PointRun], results: Results, workers: Workers, report: Callable[[PointRun], None]) -> None:
    """Run the points until each has stopped. Each batch is on disk before it is reported."""
    while not all(run.stopped_by for run in runs):
        runs = [run for run in runs if not run.stopped_by]
        room = 2 * workers.slots() - sum(not future.done() for run in runs for future in run.pending)
        for run in runs:
            while room > 0:
                frames = run.next_frames()
                if frames is None:
                    break
                run.pending.append(workers.submit(run.point, frames))
                room -= 1
        # The timeout covers a batch that ends between the last look and this one.
        wait([future for run in runs for future in run.pending if not future.done()], 0.5, FIRST_COMPLETED)
        for run in runs:
            for batch in run.finished_batches(workers):
                results.append(batch)
                report(run)
            if run.stopped_by:
                for future in run.pending:
                    future.cancel()
