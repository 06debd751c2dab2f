"""The `fast` schedule sweeps backward over only as much of the window as seems needed.

Messages are kept from shift to shift, so the front of the window has converged and its far end has not. The work is
where the two meet, and each sweep starts a little beyond that place.

The target's own soft BER is no safe reason to stop. A few wrong bits can satisfy the checks of the target and of the
next block, so that both look sure, and only a later block overturns them. So the stop also waits for some blocks after
the target to converge. Where blocks carry a CRC, that catches a false stop, and nothing is awaited.
"""

from typing import NamedTuple

from ...base.kernels import inlined, step
from ...code.braided_code import Code
from ..decoder_config import DecoderConfig
from ..window.moves import is_unvisited, visit
from ..window.state import Window
from .stopping import Crc, crc_stop, estimate_bit_errors, expected_bit_errors, soft_ber_stop

# A block with fewer expected bit errors than this has converged. More is quicker, and lets false stops through.
_CONVERGED = 0.1
# From this size on, the limit above grows with the block, and the stop awaits only the blocks that share bits with the
# target: wrong bits can seldom hide in the next block too, as their parity lands far apart there.
_LARGE_BLOCK = 8000
# The shorter the blocks, the more of them a few wrong bits can satisfy. The awaited blocks span this many bits.
_AWAITED_BITS = 1000
# With little window beyond it, the last awaited block may never converge. Once the block before it has, it gets so many
# sweeps, divided by the code's memory. Twice as many cost `near-capacity-2` a third more work in its waterfall, and
# with half as many false stops came back.
_LONGEST_WAIT = 8
# Converged blocks rest in the first sweeps. If the awaited block needs more, it may be they who mislead it.
_SWEEPS_AT_REST = 4

# A sweep that leaves more than this share of the expected errors has not helped.
_PROGRESS = 0.995
# So many sweeps in a row that do not help make a stall. Giving up sooner saves iterations, and costs symbols.
_PATIENCE = 6
_PATIENCE_WITH_REPAIR = 3
_PATIENCE_WITH_REPAIR_OF_SHORT_BLOCKS = 5  # their errors jump about from sweep to sweep
_SHORT_BLOCK = 2000
# Where a CRC will settle them, a change among so few expected errors is no progress.
_FEW_ERRORS = 2.0

# Far blocks gain little from a visit while the nearer ones are far from converging, so only some sweeps reach them.
_FAR_SWEEPS = 2
_FAR_SWEEPS_WITH_REPAIR = 5
_FAR_FROM_CONVERGING = 0.01  # estimated BER
# After so many sweeps a stall looms. If it cannot be repaired, every sweep then reaches the far blocks.
_EASY_SWEEPS = 10
# A block with less than this share of its successor's errors has something to tell it.
_AHEAD = 0.55
# No one visit divides a block's expected errors by as much.
_MOST_GAIN_A_VISIT = 1000


class Wavefront(NamedTuple):
    sweeps: int  # at most; a sweep is half a horizontal iteration
    vertical: int  # I1
    stop_bit_errors: float  # γT
    converged: float  # expected bit errors
    awaited: int  # blocks after the target that must converge before the stop
    near: int  # blocks after a block that share bits with it
    far_sweeps: int  # blocks beyond the near ones are visited in one sweep of this many
    has_cheap_repairs: bool  # a stall costs only a small repair
    patience: int


def wavefront_for(code: Code, config: DecoderConfig, *, trusts_crc: bool, has_cheap_repairs: bool) -> Wavefront:
    return Wavefront(
        sweeps=2 * config.iterations,
        vertical=config.vertical_iterations,
        stop_bit_errors=(config.stop_ber or 0.0) * code.block_size,
        converged=_CONVERGED * max(1.0, code.block_size / _LARGE_BLOCK),
        awaited=0 if trusts_crc else _awaited_blocks(code, config.window),
        near=code.memory,
        far_sweeps=_FAR_SWEEPS_WITH_REPAIR if has_cheap_repairs else _FAR_SWEEPS,
        has_cheap_repairs=has_cheap_repairs,
        patience=_patience_with_repair(code) if has_cheap_repairs else _PATIENCE,
    )


def _awaited_blocks(code: Code, window: int) -> int:
    if code.block_size >= _LARGE_BLOCK:
        return code.memory
    spanning_enough_bits = -(-_AWAITED_BITS // code.block_size)
    in_front_half = (window - 1) // 2
    return max(code.memory, 2, min(spanning_enough_bits, in_front_half))


def _patience_with_repair(code: Code) -> int:
    sweeps = _PATIENCE_WITH_REPAIR_OF_SHORT_BLOCKS if code.block_size < _SHORT_BLOCK else _PATIENCE_WITH_REPAIR
    return sweeps * code.memory**2


@step
def last_awaited_block(target: int, last: int, settings: Wavefront) -> int:
    """Return the last block that must converge before the target is decided.

    Beyond the next block, that is only one whose bits are all read within the window.

    Driving any other to converge makes its wrong bits sure of themselves, and causes more errors than it prevents.
    """
    farthest = max(last - settings.near, min(last, target + 1))
    return min(target + settings.awaited, farthest)


@step
def _farthest_visit(window: Window, front: int, reach: int, sweep: int, settings: Wavefront) -> int:
    """Return the block at which this sweep starts. `front` is the block that the sweeps are trying to make converge."""
    front_errors = expected_bit_errors(window, front)
    if sweep == 0 and front_errors < settings.converged:
        return front - 1
    if sweep % settings.far_sweeps == 0:
        return reach
    is_nearly_there = front_errors / window.even_odds.size < _FAR_FROM_CONVERGING
    if settings.awaited and (is_nearly_there or sweep >= _EASY_SWEEPS):
        return reach
    t = min(reach, front - 1 + settings.near)
    if settings.has_cheap_repairs:
        while t < reach and expected_bit_errors(window, t) < _AHEAD * expected_bit_errors(window, t + 1):
            t += 1
    return t


@step
def _target_will_wait(window: Window, target: int, converged: float) -> bool:
    """Return whether the target has converged and the next block cannot in one visit.

    Messages back to the target would then go unread.
    """
    next_is_far_off = expected_bit_errors(window, target + 1) > converged * _MOST_GAIN_A_VISIT
    return next_is_far_off and expected_bit_errors(window, target) <= converged


@step
def _errors_left(window: Window, first: int, last: int, settings: Wavefront) -> float:
    """Measure how far some blocks are from converging.

    It is a product, so that a block nearly done counts as much as one far from it.
    """
    negligible = _FEW_ERRORS if settings.has_cheap_repairs else settings.converged / 10
    errors = 1.0
    for t in range(first, last + 1):
        errors *= expected_bit_errors(window, t) + negligible
    return errors


@inlined
def wavefront(window: Window, target: int, width: int, settings: Wavefront, crc: Crc) -> tuple[int, bool]:
    """Run the `fast` schedule. Return the vertical iterations that it ran, and whether the stopping rule ended them."""
    last = target + width - 1
    last_awaited = last_awaited_block(target, last, settings)
    front = max(last_awaited, target + 1)
    may_never_converge = last_awaited > target + 1 and last - last_awaited < 2 * settings.near
    longest_wait = _LONGEST_WAIT // settings.near if may_never_converge else settings.sweeps
    sweeps_waited = 0
    visits = 0
    least_errors = 1e300
    idle_sweeps = 0

    for sweep in range(settings.sweeps):
        reach = min(last, front + settings.near + sweep // 2)
        first = target
        if last_awaited > target and sweep > 0 and _target_will_wait(window, target, settings.converged):
            first = target + 1

        may_stop = True  # so far in this sweep, every awaited block has settled
        start = _farthest_visit(window, front, reach, sweep, settings) if width > 1 else target
        for t in range(start, first - 1, -1):
            errors_before = expected_bit_errors(window, t)
            may_rest = not may_stop and (t == target or sweep < _SWEEPS_AT_REST)
            if may_rest and errors_before < settings.converged:
                continue

            iterations = settings.vertical
            if t == target and settings.has_cheap_repairs and sweep > 0:  # a hard target is the bottleneck
                iterations += 1
            visit(window, t, first, t == last or (t > target and is_unvisited(window, t + 1)), iterations)
            visits += iterations

            if t == target:
                is_sure = soft_ber_stop(window, target, settings.stop_bit_errors)
                if (is_sure and may_stop) or crc_stop(window, target, crc):
                    return visits, True
                continue
            errors = estimate_bit_errors(window, t)
            is_excused = t == last_awaited and sweeps_waited >= longest_wait
            if t <= last_awaited and errors >= settings.converged and not is_excused:
                may_stop = False
        if expected_bit_errors(window, front - 1) < settings.converged:
            sweeps_waited += 1

        if reach == last:
            errors = _errors_left(window, target, min(last, front + 2), settings)
            if errors < _PROGRESS * least_errors:
                least_errors = errors
                idle_sweeps = 0
            else:
                idle_sweeps += 1
            if idle_sweeps == settings.patience:
                break
    return visits, False
