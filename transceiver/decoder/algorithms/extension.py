"""This module implements window extension (Algorithm 1).

When the iterations run out and the front of the window is still unreliable, the decoder takes in one more
block and starts on the same target again. After the decision the window is back at its initial width.
"""

from typing import NamedTuple

from ...base.kernels import inlined
from ..window.state import Window
from .reliability import LlrTest, is_unreliable


class Extension(NamedTuple):
    initial_width: int  # w_init
    max_width: int  # w_max
    span: int  # τ


@inlined
def extend_window(window: Window, target: int, width: int, rule: Extension, test: LlrTest) -> int:
    """Apply Algorithm 1 after the I2 iterations: return w + 1 to start again, or w to decide the target."""
    if width < rule.max_width:
        for t in range(target, target + rule.span):  # eq. 7
            if is_unreliable(window, t, test):
                return width + 1
    return width
