"""This module chooses the frame to trace: from options alone, or from a results file with any decoder."""

from dataclasses import dataclass, replace
from typing import Any

from ...base.errors import require
from ...base.log import log
from ...decoder.decoder_config import PAPER, REVISION, DecoderConfig
from ...measure.row_log import RowWriter
from ...options.code_options import FILE_OPTIONS
from ...options.definitions import DECODER, LOG_OPTIONS, OPTIONS
from ...own_code.holder import OwnCode, is_own_name
from ..results.batch import Batch, ErrorFrame
from ..results.overlaps import distinct
from ..results.store import read_batches
from ..statistics.bursts import propagation_start
from ..sweeps.frames import bursts_in
from ..sweeps.plan import Settings, plan
from ..sweeps.point import Point, key_options, point_id, point_ids, todays_key
from ..sweeps.point_runs import warn_of_fades_beyond_the_frame
from .frame_trace import FrameTrace, trace_frame

_DECODER_OPTIONS = [name for name, option in OPTIONS.items() if option.group == DECODER]
_ONE_POINT = "a trace is of one point: give single values, not lists"


@dataclass(frozen=True)
class FrameChoice:
    """This is one frame of one point, ready to be replayed."""

    point: Point
    point_id: str  # as the results have it
    frame: int
    row: Batch | None = None  # that counted the frame, unless the decoder has been changed
    changes: str = ""  # the decoder options that were given over the point's, in words

    def trace(self, write_rows: RowWriter | None = None) -> FrameTrace:
        """Replay the frame, and warn if its errors are not those that the results have."""
        traced = replace(trace_frame(self.point, self.frame, write_rows), point=self.point_id, changes=self.changes)
        if self.row is not None:
            _warn_if_errors_differ(self.row, self.frame, traced.bit_errors)
        return traced


def choose_frame(settings: Settings, results: str | None, point: str | None, frame: int | None) -> FrameChoice:
    """Find the frame that the user means. Without a `frame`, a results file gives its most telling one."""
    require(all(len(values) == 1 for name, values in settings.items() if name != "seed"), _ONE_POINT)
    if results is not None:
        return _from_results(settings, results, point, frame)
    require(point is None, "--point needs --results")
    points = list(plan([{}], settings))
    require(len(points) == 1, _ONE_POINT)
    warn_of_fades_beyond_the_frame(points)
    return FrameChoice(points[0], point_id(points[0].key), frame or 0)


def _from_results(settings: Settings, results: str, wanted: str | None, frame: int | None) -> FrameChoice:
    settings = dict(settings)
    seeds = settings.pop("seed", None)
    files = {name: settings.pop(name)[0] for name in (*FILE_OPTIONS, *LOG_OPTIONS) if name in settings}
    files |= {name: settings.pop(name)[0] for name in ("recovery", "channel") if _is_own(settings.get(name))}
    changes = {name: settings.pop(name)[0] for name in _DECODER_OPTIONS if name in settings}
    flags = " and ".join("--" + name.replace("_", "-") for name in settings)
    require(not flags, f"with --results the options come from the file, and only the decoder's can change: not {flags}")
    batches = [
        batch
        for batch in distinct(read_batches([results]))
        if wanted in (None, *point_ids(batch)) and (seeds is None or batch.seed in seeds)
    ]
    require(bool(batches), f"{results} has no such point: transceiver report lists them")
    batches.sort(key=lambda batch: batch.revision, reverse=True)  # the newest decoder's errors are likeliest to recur
    telling = _most_telling(batches)
    if frame is None:
        frame = min(_propagating_frames(telling) or [bad.frame for bad in telling.error_frames], default=0)
    same_point = [batch for batch in [telling, *batches] if (batch.key, batch.seed) == (telling.key, telling.seed)]
    row = next((batch for batch in same_point if frame in batch.frames), None)
    key = todays_key(telling.key, (row or telling).revision)
    if "schedule" in changes and is_own_name(key_options(key)["schedule"]):  # the stored one need not be at hand
        key = key.replace(key_options(key)["schedule"], PAPER)
    stored = Point.from_key(key, telling.seed, **files)
    stored = replace(stored, noise_key=row.noise_key if row else "")
    if not changes:
        return FrameChoice(stored, point_id(telling.key), frame, row)
    decoder = _changed(stored.config.decoder, changes)
    changed = replace(stored, config=replace(stored.config, decoder=decoder))
    in_words = " ".join(f"{name}={getattr(decoder, name)}" for name in changes)
    return FrameChoice(changed, point_id(telling.key), frame, changes=in_words)


def _is_own(values: list[Any] | None) -> bool:
    return values is not None and isinstance(values[0], OwnCode)


def _most_telling(batches: list[Batch]) -> Batch:
    """Return the first batch in which errors propagate, or else the first with errors, or else the first."""
    newest = [batch for batch in batches if batch.revision == batches[0].revision]
    with_propagation = [batch for batch in newest if _propagating_frames(batch)]
    with_errors = [batch for batch in batches if batch.error_frames]
    return (with_propagation or with_errors or batches)[0]


def _propagating_frames(batch: Batch) -> list[int]:
    frame_blocks = batch.counts.blocks // batch.counts.frames
    return [bad.frame for bad in batch.error_frames if propagation_start(bad, frame_blocks) is not None]


def _changed(stored: DecoderConfig, changes: dict[str, Any]) -> DecoderConfig:
    """Apply the changes. A setting that only followed from another, as τ does from w, goes on following it."""
    usual = replace(stored, max_window=None, span=None, stop_ber=None).resolved()
    followers = [name for name in ("max_window", "span", "stop_ber") if vars(stored)[name] == vars(usual)[name]]
    settings: dict[str, Any] = dict.fromkeys(followers) | changes
    return replace(stored, **settings).resolved()


def _warn_if_errors_differ(row: Batch, frame: int, errors: list[int]) -> None:
    counted = next((bad for bad in row.error_frames if bad.frame == frame), ErrorFrame(frame, 0, ()))
    if counted == ErrorFrame(frame, sum(errors), bursts_in(errors)):
        return
    if row.revision == REVISION:
        cause = "another kind of processor can tip a marginal block"
    else:
        cause = f"that was decoder revision {row.revision}, and this is revision {REVISION}"
    log.warning(
        "frame_differs",
        reason=f"this is the same frame, but not the same errors: the results have {counted.bit_errors:,} bit errors "
        f"in {counted.block_errors:,} blocks; {cause}",
    )
