"""Window extension (Algorithm 1).

When the iterations run out and the front of the window is still unreliable, the decoder takes in one more
block and starts on the same target again. After the decision the window is back at its initial width.
"""

from typing import NamedTuple

from ..base.jit import routine
from .window import Window, decide


class Extension(NamedTuple):
    initial_width: int  # w_init
    max_width: int  # w_max
    span: int  # τ
    threshold: float  # θ


@routine
def is_unreliable(window: Window, target: int, span: int, threshold: float) -> bool:
    """Eq. 7: one of the first τ blocks has a mean |LLR| (eq. 6) below θ."""
    for t in range(target, target + span):  # noqa: SIM110
        if decide(window, t) < threshold:
            return True
    return False


@routine
def extend_window(window: Window, target: int, width: int, rule: Extension) -> int:
    """Algorithm 1, once I2 iterations are done: w + 1 to start again with, or w to decide the target."""
    if width < rule.max_width and is_unreliable(window, target, rule.span, rule.threshold):
        return width + 1
    return width
