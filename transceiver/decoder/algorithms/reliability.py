"""This module says whether a block that has been decoded can be trusted, going by its LLRs alone."""

from typing import NamedTuple

from channel.compiled.lanes import lane, lanes_in, load, plus, splat, sum_across

from ...base.kernels import kernel, routine
from ..vector.odds import live_error_probability, odds_of
from ..window.decisions import decide
from ..window.state import Window, live_at

_LEAST_GAIN = 0.75  # a stalled decoder leaves more than this share of the channel's errors
_NEGLIGIBLE_BER = 1e-6


class LlrTest(NamedTuple):
    threshold: float  # θ
    uses_soft_ber: bool


def llr_test(threshold: float, *, is_papers: bool) -> LlrTest:
    """Choose the test for a failed block.

    BPSK at rate 1/3 or below keeps the paper's test, which misses no stall there. θ = 0 turns all of it off.
    """
    return LlrTest(threshold, threshold > 0 and not is_papers)


@kernel
def soft_bers(window: Window, t: int) -> tuple[float, float]:
    """Return the estimated BER of block t's information bits, after decoding and before it.

    Call this straight after `decide`.
    """
    channel = window.channel[t % len(window.channel)]
    slots = window.even_odds.size
    after = before = splat(0.0)
    for i in range(0, slots, lanes_in(channel)):
        after = plus(after, live_error_probability(odds_of(load(window.llrs, i)), live_at(window, i)))
        before = plus(before, live_error_probability(load(channel, i), live_at(window, i)))
    size = len(window.slot_of) // 3
    return lane(sum_across(after), 0) / size, lane(sum_across(before), 0) / size


@routine
def is_unreliable(window: Window, t: int, test: LlrTest) -> bool:
    """Return whether block t has failed, which by eq. 9 it has if its mean |LLR| is below θ.

    At a high rate, or with QAM, the channel's own LLRs can pass θ. A stall then shows in the soft BER, which decoding
    has failed to lower.
    """
    if decide(window, t) < test.threshold:
        return True
    if not test.uses_soft_ber:
        return False
    decoded, channel = soft_bers(window, t)
    return decoded > max(_LEAST_GAIN * channel, _NEGLIGIBLE_BER)
