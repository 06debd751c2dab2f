"""Does the result make sense? These checks see only numbers, so they hold however the times were spelt."""

from itertools import pairwise
from statistics import median_low

from ...base.log import log
from ...files.paths import PathName

GAP_STEPS = 10  # a step of more than so many usual ones is a gap
_LONGEST_STEP_S, _LONGEST_GUESSED_STEP_S, _SHORTEST_GUESSED_STEP_S = 600, 100, 1e-4


def usual_step(steps: list[float]) -> float:
    return median_low([abs(step) for step in steps if step] or [0.0])


def duration(seconds: float) -> str:
    units = (("days", 86_400, 2), ("h", 3600, 2), ("min", 60, 10), ("s", 1, 1), ("ms", 1e-3, 1))
    name, size = next(((name, size) for name, size, least in units if seconds >= least * size), ("us", 1e-6))
    return f"{seconds / size:.4g} {name}" if seconds else "0 s"


def _warn(event: str, name: PathName, lines: list[int], reason: str) -> None:
    more = f" (and at {len(lines) - 1:,} more, from line {lines[1]})" if len(lines) > 1 else ""
    log.warning(event, reason=f"{name}, line {lines[0]}{more}: {reason}", line=lines[0])


def forward_in_time(seconds: list[float], lines: list[int], name: PathName) -> list[tuple[float, int]]:
    """(time, row), in order. Rows a little out of order are sorted; after a clock is set back, the log goes on."""
    steps = [later - earlier for earlier, later in pairwise(seconds)]
    rows, usual = list(range(len(seconds))), usual_step(steps)
    if sum(step < 0 for step in steps) > sum(step > 0 for step in steps):  # the newest row is first
        rows.reverse()
    times, shift, backward = [(seconds[rows[0]], rows[0])], 0.0, []
    for earlier, row in pairwise(rows):
        if (step := seconds[row] - seconds[earlier]) < 0:
            backward.append((row, step))
            shift += (usual - step) * (-step > GAP_STEPS * usual)
        times.append((seconds[row] + shift, row))
    if backward:
        remedy = "the rows after it follow on" if shift else "the rows were sorted"
        reason = (
            f"the time goes backward by {duration(-backward[0][1])}; {remedy}. If it was misread, give --trace-time"
        )
        _warn("time_goes_backward", name, [lines[row] for row, _ in backward], reason)
    return sorted(times, key=lambda time: time[0])


def check_steps(times: list[tuple[float, int]], lines: list[int], name: PathName, *, is_guess: bool) -> None:
    steps = [(later[0] - earlier[0], lines[later[1]]) for earlier, later in pairwise(times)]
    usual = usual_step([step for step, _ in steps])
    if gaps := [(step, line) for step, line in steps if step > GAP_STEPS * usual]:
        reason = (
            f"one SNR holds for {duration(gaps[0][0])}, where the usual step is {duration(usual)}. "
            "If the times were misread, give --trace-time"
        )
        _warn("gap_in_times", name, [line for _, line in gaps], reason)
    is_absurd = usual >= _LONGEST_STEP_S or (
        is_guess and not _SHORTEST_GUESSED_STEP_S < usual < _LONGEST_GUESSED_STEP_S
    )
    if usual and is_absurd:
        reason = (
            f"a step of {duration(usual)} makes {len(times):,} rows last {duration(times[-1][0] - times[0][0])}. "
            "If that is not so, give the unit with --trace-time"
        )
        _warn("odd_length_of_log", name, [next(line for step, line in steps if step == usual)], reason)
