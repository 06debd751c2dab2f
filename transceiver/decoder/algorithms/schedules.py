"""A schedule is the order in which the window's blocks are visited.

    paper     the paper's uniform schedule. A shift drops the messages about u, and keeps those between blocks.
              An extension clears them all.
    cleared   the same, with all messages cleared at every shift too.
    fast      `wavefront.py`; if that stalls, `paper`; and if the stall remains, `cleared`.

Each works on blocks `target` to `target + width - 1`, and returns the number of vertical iterations that it ran and
whether the stopping rule ended them.
"""

from typing import NamedTuple

from ...base.kernels import inlined
from ...code.braided_code import Code
from ..decoder_config import CLEARED, FAST, DecoderConfig
from ..window.moves import clear, clear_information, visit
from ..window.state import Window
from .reliability import LlrTest, is_unreliable
from .stopping import Crc, expected_bit_errors, soft_ber_stop
from .wavefront import Wavefront, last_awaited_block, wavefront, wavefront_for

# With a higher estimated BER than this, the target is in error propagation, where a fresh start would only cost time.
_PROPAGATION_BER = 0.05


class Uniform(NamedTuple):
    horizontal: int  # I2
    vertical: int  # I1
    stop_bit_errors: float  # γT
    clears_at_shift: bool


class Schedule(NamedTuple):
    runs_wavefront: bool
    wavefront: Wavefront
    runs_uniform: bool  # unless the wavefront has stopped early
    uniform: Uniform
    heeds_crc: bool  # a block that passes is taken as known, and needs no more iterations


def schedule_for(code: Code, config: DecoderConfig, *, checked: bool, repairable: bool, strict_stop: bool) -> Schedule:
    """Build the schedule for a decoder's options.

    `checked` says that the caller verifies each block, and `repairable` that it answers a failure with more symbols.

    `strict_stop`: this target has stopped early once, and was wrong.
    """
    is_fast = config.schedule == FAST
    stop_bit_errors = (config.stop_ber or 0.0) * code.block_size
    crc_covers_every_bit = code.block_size % 8 == 0
    return Schedule(
        runs_wavefront=is_fast,
        wavefront=wavefront_for(
            code, config, trusts_crc=checked and not strict_stop, has_cheap_repairs=repairable and not strict_stop
        ),
        runs_uniform=not (is_fast and checked) and config.own_schedule is None,  # that one has run already
        uniform=Uniform(
            horizontal=config.iterations,
            vertical=config.vertical_iterations,
            # After a stall it runs in full, so that `fast` never gives up where `paper` would not.
            stop_bit_errors=0.0 if is_fast or strict_stop else stop_bit_errors,
            clears_at_shift=config.schedule == CLEARED,
        ),
        heeds_crc=is_fast and checked and stop_bit_errors > 0 and crc_covers_every_bit,
    )


@inlined
def uniform(window: Window, target: int, width: int, afresh: bool, settings: Uniform) -> tuple[int, bool]:
    """Run the uniform schedule of Section II-B. With `afresh`, start from the channel's LLRs alone.

    A block on its own is a turbo code, with words of low weight. At the window's far end its two decoders can agree on
    a wrong one, and drive each other to the cap. The next block then gets wrong parity at full confidence, and stalls.
    That loop runs through the messages about u, so those never outlive a shift.
    """
    last = target + width - 1
    for t in range(target, last + 1):
        if afresh:
            clear(window, t)
        else:
            clear_information(window, t)
    visits_an_iteration = 2 * width * settings.vertical
    for iteration in range(1, settings.horizontal + 1):
        for i in range(2 * width):
            t = target + min(i, 2 * width - 1 - i)  # forward, then backward
            visit(window, t, target, t == last, settings.vertical)
        if soft_ber_stop(window, target, settings.stop_bit_errors):
            return iteration * visits_an_iteration, True
    return settings.horizontal * visits_an_iteration, False


@inlined
def _may_be_trapped(window: Window, target: int, width: int, settings: Wavefront, test: LlrTest) -> bool:
    """Return whether a fresh start might cure a stall.

    Kept messages can hold a few bits at the wrong sign for good, and a block that depends on them then stalls.
    """
    if expected_bit_errors(window, target) > _PROPAGATION_BER * window.even_odds.size:
        return False
    for t in range(target, last_awaited_block(target, target + width - 1, settings) + 1):
        if is_unreliable(window, t, test):
            return True
    return False


@inlined
def iterate(
    window: Window, target: int, width: int, is_extended: bool, schedule: Schedule, test: LlrTest, crc: Crc
) -> tuple[int, bool]:
    visits = 0
    stopped_early = False
    if schedule.runs_wavefront:
        visits, stopped_early = wavefront(window, target, width, schedule.wavefront, crc)
    if stopped_early or not schedule.runs_uniform:
        return visits, stopped_early
    afresh = is_extended or schedule.uniform.clears_at_shift  # the first is Algorithm 1's rule
    while True:
        more_visits, stopped_early = uniform(window, target, width, afresh, schedule.uniform)
        visits += more_visits
        if afresh or not schedule.runs_wavefront:
            break
        if not _may_be_trapped(window, target, width, schedule.wavefront, test):
            break
        afresh = True
    return visits, stopped_early
