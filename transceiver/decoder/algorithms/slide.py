"""This module implements the sliding window decoder's compiled loop: admit, iterate, extend, decide."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Bits, Floats, Indices, Records
from ...base.kernels import kernel
from ...code.braided_code import Code, body_bytes
from ...code.crc import check_crc
from ..decoder_config import DecoderConfig
from ..window.decisions import hard_decisions
from ..window.moves import admit
from ..window.state import Window
from .extension import Extension, extend_window
from .known_past import KnownPast, learn, tell_window
from .look_back import blocks_left_behind, has_stalled
from .reliability import LlrTest, is_unreliable
from .schedules import Schedule, iterate, schedule_for
from .stopping import Crc

# Where the window stands, the work done on its target so far, and how many decided blocks are still iterated on.
CURSOR = np.dtype([("target", "i8"), ("window_end", "i8"), ("width", "i8"), ("visits", "i8"), ("behind", "i8")])
REPORT = np.dtype(
    [
        ("mean_abs_llr", "f8"),
        ("failed", "?"),
        ("role", "i8"),
        ("stopped_early", "?"),
        ("width", "i8"),
        ("window_end", "i8"),
        ("iterations", "f8"),
    ],
    align=True,
)


class Arrivals(NamedTuple):
    """These are the first transmissions of consecutive blocks. Their LLRs are `gains[i] * samples[i]`."""

    samples: Floats  # (blocks, symbols)
    gains: NDArray[np.float64]  # (blocks,)
    padding: bool = False
    pairs: int = 0  # how many of each block's samples, the last ones, are of pairs


NO_ARRIVALS = Arrivals(np.zeros((0, 0), np.float32), np.zeros(0))


class Rules(NamedTuple):
    schedule: Schedule
    extension: Extension
    llr_test: LlrTest
    crc_after: int  # bytes; 0 if it is not checked
    look_back: int  # blocks


class Verdicts(NamedTuple):
    """This is room for what is decided, a row for each block."""

    packed: Bits  # its information bits
    reports: Records  # of type REPORT


@kernel
def slide(
    window: Window,
    past: KnownPast,
    rules: Rules,
    cursors: Records,
    arrivals: Arrivals,
    slots: Indices,
    verdicts: Verdicts,
) -> int:
    """Decide targets until one fails, the arrivals run out or `verdicts` is full. Returns how many."""
    cursor = cursors[0]
    packed, reports = verdicts
    taken = 0
    decided = 0
    schedule, extension, test, crc_after, look_back = rules
    while decided < len(packed):
        target = cursor["target"]
        width = cursor["width"]
        while cursor["window_end"] < target + width:
            if taken == len(arrivals.samples):
                return decided
            admit(window, cursor["window_end"], arrivals.samples[taken], arrivals.gains[taken], slots, arrivals.padding)
            cursor["window_end"] += 1
            taken += 1

        knows_past = schedule.heeds_crc and past.end[0] == target
        if knows_past:
            tell_window(window, past)
        crc = Crc(crc_after if knows_past else 0, packed[decided])
        behind = min(cursor["behind"], look_back)
        is_extended = width > extension.initial_width
        visits, stopped_early = iterate(window, target - behind, behind + width, is_extended, schedule, test, crc)
        cursor["visits"] += visits
        cursor["behind"] = behind
        if stopped_early and behind:  # it was the oldest of those that converged, and not yet the target
            cursor["behind"] -= 1
            continue
        if not stopped_early:
            cursor["width"] = extend_window(window, target, width, extension, test)
            if cursor["width"] > width:
                continue

        report = reports[decided]
        report["mean_abs_llr"] = hard_decisions(window, target, packed[decided])
        report["stopped_early"] = stopped_early
        report["width"] = width
        report["window_end"] = cursor["window_end"]
        report["iterations"] = cursor["visits"] / (2 * extension.initial_width * schedule.uniform.vertical)
        if crc_after:
            report["role"] = check_crc(packed[decided], crc_after, target)
            report["failed"] = report["role"] == 0
            if knows_past and (report["role"] or window.is_padding[target % len(window.channel)]):
                learn(window, past, packed[decided])
        elif look_back:
            report["role"] = 0
            report["failed"] = has_stalled(window, target, behind, look_back, test)
            cursor["behind"] = blocks_left_behind(behind, look_back, stopped_early)
        else:  # a block that met the stopping rule has no stall for its soft BER to show
            is_weak = report["mean_abs_llr"] < test.threshold
            report["role"] = 0
            report["failed"] = is_weak or (not stopped_early and is_unreliable(window, target, test))
        cursor["target"] = target + 1
        cursor["width"] = extension.initial_width
        cursor["visits"] = 0
        decided += 1
        if report["failed"]:  # recovery may have to step in
            break
    return decided


def rules_for(
    code: Code,
    config: DecoderConfig,
    test: LlrTest,
    max_width: int | None,
    checked: bool,
    repairable: bool,
    strict_stop: bool,
) -> Rules:
    schedule = schedule_for(code, config, checked=checked, repairable=repairable, strict_stop=strict_stop)
    widest = config.window if config.own_schedule else max_width or config.widest  # a user's own extends by itself
    extension = Extension(config.window, widest, config.span or 1)
    if checked:  # a CRC says at once whether a block is right, so there is nothing to look back for
        return Rules(schedule, extension, test, body_bytes(code.block_size), look_back=0)
    if config.look_back and schedule.runs_wavefront:  # the next block's arrival does more than a fallback would
        schedule = schedule._replace(runs_uniform=False)
    return Rules(schedule, extension, test, crc_after=0, look_back=config.look_back)
