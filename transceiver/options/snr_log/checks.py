"""These checks ask whether a log's times make sense.

They see only numbers, so they hold however the times were spelt.
"""

from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from ...base.log import log
from ...files.paths import PathName

GAP_STEPS = 10  # a step of more than so many usual ones is a gap
# A usual step beyond these suggests a misread unit. Where the unit was only a guess, we are quicker to say so.
_LONGEST_STEP_S = 600
_LONGEST_GUESSED_STEP_S = 100
_SHORTEST_GUESSED_STEP_S = 1e-4


class TimedRow(NamedTuple):
    seconds: float
    row: int


class _Step(NamedTuple):
    seconds: float
    line: int  # at which it ends


def usual_step(steps: list[float]) -> float:
    return median_low([abs(step) for step in steps if step] or [0.0])


def duration(seconds: float) -> str:
    units = (("days", 86_400, 2), ("h", 3600, 2), ("min", 60, 10), ("s", 1, 1), ("ms", 1e-3, 1))
    name, size = next(((name, size) for name, size, least in units if seconds >= least * size), ("us", 1e-6))
    return f"{seconds / size:.4g} {name}" if seconds else "0 s"


def _warn(event: str, name: PathName, lines: list[int], reason: str) -> None:
    more = f" (and at {len(lines) - 1:,} more, from line {lines[1]})" if len(lines) > 1 else ""
    log.warning(event, reason=f"{name}, line {lines[0]}{more}: {reason}", line=lines[0])


def forward_in_time(seconds: list[float], lines: list[int], name: PathName, *, is_shuffled: bool) -> list[TimedRow]:
    """Put the rows in the order of time. Rows out of order are sorted; after a clock is set back, the log goes on."""
    steps = [later - earlier for earlier, later in pairwise(seconds)]
    usual = usual_step(steps)
    rows = list(range(len(seconds)))
    if sum(step < 0 for step in steps) > sum(step > 0 for step in steps):  # the newest row is first
        rows.reverse()
    times = [TimedRow(seconds[rows[0]], rows[0])]
    shift = 0.0
    backward = []
    for earlier, row in pairwise(rows):
        step = seconds[row] - seconds[earlier]
        if step < 0:
            backward.append(_Step(-step, lines[row]))
            if -step > GAP_STEPS * usual and not is_shuffled:
                shift += usual - step
        times.append(TimedRow(seconds[row] + shift, row))
    if backward:
        fault = f"the time goes backward by {duration(backward[0].seconds)}"
        remedy = "the rows after it follow on" if shift else "the rows were sorted"
        reason = f"{fault}; {remedy}. If it was misread, give --trace-time"
        _warn("time_goes_backward", name, [step.line for step in backward], reason)
    return sorted(times, key=lambda time: time.seconds)


def check_steps(times: list[TimedRow], lines: list[int], name: PathName, *, is_guess: bool) -> None:
    steps = [_Step(later.seconds - earlier.seconds, lines[later.row]) for earlier, later in pairwise(times)]
    usual = usual_step([step.seconds for step in steps])
    gaps = [step for step in steps if step.seconds > GAP_STEPS * usual]
    if gaps:
        reason = (
            f"one SNR holds for {duration(gaps[0].seconds)}, where the usual step is {duration(usual)}. "
            "If the times were misread, give --trace-time"
        )
        _warn("gap_in_times", name, [gap.line for gap in gaps], reason)
    is_unlikely_guess = is_guess and not _SHORTEST_GUESSED_STEP_S < usual < _LONGEST_GUESSED_STEP_S
    if usual and (usual >= _LONGEST_STEP_S or is_unlikely_guess):
        length = times[-1].seconds - times[0].seconds
        reason = (
            f"a step of {duration(usual)} makes {len(times):,} rows last {duration(length)}. "
            "If that is not so, give the unit with --trace-time"
        )
        _warn("odd_length_of_log", name, [next(step.line for step in steps if step.seconds == usual)], reason)
