"""Looking back lets the decoder deliver a block on time, and go on iterating on it afterwards.

Deep coupling prevents stalls, but leaves a block unsure when it is due. Its bits go out as they are. The block then
stays behind the target, and shares in the iterations until it converges. Only one that never does is a stall.
"""

from ...base.kernels import step
from ..window.state import Window
from .reliability import LlrTest, is_unreliable


@step
def has_stalled(window: Window, target: int, behind: int, look_back: int, test: LlrTest) -> bool:
    """Return whether the oldest of the blocks `behind` the target has had all its chances, and is still unreliable."""
    return behind == look_back and is_unreliable(window, target - behind, test)


@step
def blocks_left_behind(behind: int, look_back: int, has_converged: bool) -> int:
    """Return how many blocks stay behind the next target, now that this one has been decided."""
    return 0 if has_converged else min(behind + 1, look_back)
