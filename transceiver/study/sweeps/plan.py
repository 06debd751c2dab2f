"""This module expands lists, ranges and TOML files into the points of a sweep."""

import itertools
import math
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from ...base.errors import UsageError, did_you_mean, require, require_within
from ...base.scalars import number, whole
from ...files.text import read_text
from ...options.channel_options import SNR_OPTIONS, warn_of_unitless_times, with_log_read
from ...options.code_options import CODE_FILES, names_a_file, read_if_a_file
from ...options.definitions import (
    BUDGET,
    FRAME_LENGTH_ADVICE,
    LOG_OPTIONS,
    OPTIONS,
    RUN,
    RUN_OPTIONS,
    WALL_CLOCK_OPTIONS,
)
from .point import Point

MAX_POINTS = 10_000
_MAX_TOML_BYTES = 1 << 20
_USUAL_FRAMES = 100
BUDGETS: dict[str, Callable[[Any], Any]] = {
    name: option.parse for name, option in RUN_OPTIONS.items() if option.group == BUDGET
}
AXES = {name: option.parse for name, option in OPTIONS.items() if name not in WALL_CLOCK_OPTIONS}
AXES["terminate"] = whole

Settings = dict[str, list[Any]]  # for each option or budget, the values to try


@dataclass(frozen=True, kw_only=True)
class StopRule:
    """A point stops at whichever of these limits it reaches first."""

    frames: int | None = None
    error_frames: int | None = None
    seconds: float | None = None  # of work, summed over the workers

    def __post_init__(self) -> None:
        for name in BUDGETS:
            value = getattr(self, name)
            if value is not None:
                require_within(name.replace("_", " "), value, 1e-3 if name == "seconds" else 1, 10**12)


def hint_for(name: str) -> str:
    """Return the end of the message about a name that a sweep does not take: where it belongs, or what was meant."""
    if name in WALL_CLOCK_OPTIONS or (name in RUN_OPTIONS and RUN_OPTIONS[name].group == RUN):
        return ": it belongs to a live link" + (f", and {FRAME_LENGTH_ADVICE}" if name == "duration" else "")
    return did_you_mean(name, [*AXES, *BUDGETS])


def _expand_range(text: str) -> list[str]:
    require(text.count(":") == 2, f"{text!r} is not START:STOP:STEP")
    parts = [re.fullmatch(r"(.*?)(ms|s|[kKMG]|)", part.strip(), re.DOTALL) or ("", "", "") for part in text.split(":")]
    units = {part[2] for part in parts} - {""}
    require(len(units) <= 1, f"{text!r} must have one unit throughout")
    start, stop, step = (Decimal(repr(number(part[1]))) for part in parts)
    require(all(map(math.isfinite, (start, stop, step))) and step != 0, f"{text!r} needs finite ends and a step")
    steps = (stop - start) / step
    require(steps >= 0, f"the step of {text!r} leads away from its end")
    require(steps < MAX_POINTS, f"{text!r} has more than {MAX_POINTS:,} values")
    return [f"{start + i * step}{min(units, default='')}" for i in range(int(steps) + 1)]


def parse_values(name: str, texts: list[str]) -> list[Any]:
    """Parse the values of one option.

    Each text is a value, a list with commas or a range. Fades are the exception: all apply at once.
    """
    if name in BUDGETS:
        require(len(texts) == 1, "it takes one value")
        return [BUDGETS[name](texts[0])]
    if name == "fade":
        return [AXES[name](texts)]
    if name in LOG_OPTIONS:
        return [AXES[name](",".join(texts))]
    if AXES[name] is whole:
        for text in texts:  # no list has such an item, so the comma separates thousands
            require(not re.search(r",0\d\d\b", text), f"{text!r} is a list: write a number with no commas")
    if name != "snr_trace":
        items = [item.strip() for text in texts for item in text.split(",")]
        texts = [
            value
            for item in items
            for value in (_expand_range(item) if ":" in item and name not in CODE_FILES else [item])
        ]
    require(bool(texts), "the list is empty")
    return [AXES[name](text) for text in texts]


def _settings(table: Any, path: Path) -> Settings:
    require(isinstance(table, dict), f"{path}: write the sections as [quick] and [[case]]")
    settings: Settings = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        items = value if isinstance(value, list) else [value]
        if name not in AXES and name not in BUDGETS:
            raise UsageError(f"{path}: {key!r} is not an option of a sweep file{hint_for(name)}")
        try:
            require(all(type(item) in (str, int, float) for item in items), "it takes numbers or text")
            require(
                name in ("snr_trace", *LOG_OPTIONS) or not any("," in str(item) for item in items),
                "write a list as [a, b] and decimals with a point",
            )
            settings[name] = parse_values(name, [str(path.parent / i if names_a_file(name, i) else i) for i in items])
        except UsageError as error:
            raise UsageError(f"{path}: {key}: {error}") from None
    return settings


def _overlay(*layers: Settings) -> Settings:
    merged: Settings = {}
    for layer in layers:
        if layer.keys() & SNR_OPTIONS:
            merged = {name: values for name, values in merged.items() if name not in SNR_OPTIONS}
        merged |= layer
    return merged


class SweepFile(NamedTuple):
    cases: list[Settings]
    results: str | None = None
    workers: int | None = None


def files_named(settings: Settings) -> list[tuple[str, str]]:
    """Return the (option, path) of each file that the points read."""
    return [(name, value) for name, values in settings.items() for value in values if names_a_file(name, value)]


def read_sweep_file(name: str, *, quick: bool) -> SweepFile:
    """Read a sweep's TOML file.

    Each [[case]] is laid over the top-level options. With `quick`, [quick] and then the case's own are laid over those.
    """
    path = Path(name)
    try:
        top = tomllib.loads(read_text(name, _MAX_TOML_BYTES, exact=False).replace("\N{NO-BREAK SPACE}", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(f"{name} is not valid TOML: {error}") from None
    require(bool(top), f"{name} sets no options")
    require(not quick or "quick" in top, f"{name} has no [quick] section")
    cases = top.pop("case", [{}])
    smaller = _settings(top.pop("quick", {}), path)
    require(isinstance(cases, list) and all(isinstance(c, dict) for c in cases), f"{name}: write each case as [[case]]")
    results = top.pop("results", None)
    workers = top.pop("workers", None)
    require(isinstance(results, str | None), f"{name}: results takes a file name")
    require(isinstance(workers, int | None), f"{name}: workers takes a whole number")
    base = _settings(top, path)
    result = []
    for case in cases:
        own_smaller = _settings(case.pop("quick", {}), path)
        result.append(_overlay(base, _settings(case, path), *([smaller, own_smaller] if quick else [])))
    return SweepFile(result, results, workers)


def plan(cases: list[Settings], overrides: Settings) -> dict[Point, StopRule]:
    """Return a point for every combination within each case.

    A point that occurs twice gets the larger number of frames.
    """
    points: dict[tuple[str, int], tuple[Point, StopRule]] = {}
    for case in cases:
        settings = _overlay(case, overrides)
        limits = {name: settings.pop(name)[0] for name in BUDGETS if name in settings}
        budget = StopRule(**limits) if limits else StopRule(frames=_USUAL_FRAMES)
        shared: dict[str, Any] = {name: settings[name][0] for name in (*LOG_OPTIONS, "symbol_rate") if name in settings}
        if "snr_trace" in settings:  # once for all the points
            for log in settings["snr_trace"]:
                warn_of_unitless_times({**shared, "snr_trace": log})
            settings["snr_trace"] = [
                with_log_read({**shared, "snr_trace": log})["snr_trace"] for log in settings["snr_trace"]
            ]
            settings = {name: values for name, values in settings.items() if name not in LOG_OPTIONS}
        settings = {name: [read_if_a_file(name, value) for value in values] for name, values in settings.items()}
        count = len(points) + math.prod(map(len, settings.values()))
        require(count <= MAX_POINTS, f"the sweep has {count:,} points, over the limit of {MAX_POINTS:,}")
        for values in itertools.product(*settings.values()):
            point = Point.from_options(**dict(zip(settings, values, strict=True)))
            _, earlier = points.setdefault((point.key, point.seed), (point, budget))
            if (budget.frames or math.inf) >= (earlier.frames or math.inf):
                points[point.key, point.seed] = (point, budget)
    return dict(points.values())
