"""This module says how hard the decoder works."""

from dataclasses import dataclass, replace

from ..base.errors import require, require_within
from ..base.scalars import coerce, number, whole, word

REVISION = 5  # raised by any release whose decoder, repair policy or channel can count differently
FAST = "fast"
PAPER = "paper"
CLEARED = "cleared"
SCHEDULES = (FAST, PAPER, CLEARED)
EXACT = "exact"
INT16 = "int16"
MAX_WINDOW = 64
MAX_ITERATIONS = 1000
HIGH_ORDER_THRESHOLD = 18.0  # θ for a link on 16qam or more
NO_PAIRS_IN_INT16 = "int16 cannot decode pairs: use exact arithmetic, or repetition as the redundancy"


def todays_schedule(name: str, revision: int) -> str:
    """Return today's name for a schedule that a decoder of this revision stored.

    Up to revision 3, `paper` cleared its messages.
    """
    return CLEARED if name == PAPER and revision <= 3 else name


@dataclass(frozen=True, kw_only=True)
class DecoderConfig:
    """These are the decoder's options, which in the paper's terms are w, w_max, τ, θ, I2, I1 and γ.

    `None` picks the usual value.
    """

    window: int = 3
    max_window: int | None = None
    span: int | None = None
    threshold: float = 10.0
    schedule: str = FAST
    iterations: int = 20
    vertical_iterations: int = 1
    stop_ber: float | None = None
    message_cap: float | None = None  # on |LLR| between the component decoders
    arithmetic: str = EXACT
    look_back: int = 0  # blocks that are still iterated on after their decision, if that was unsure

    def __post_init__(self) -> None:
        coerce(self, whole, "window", "max_window", "look_back", "span", "iterations", "vertical_iterations")
        coerce(self, number, "threshold", "stop_ber", "message_cap")
        coerce(self, word, "schedule", "arithmetic")
        require(self.arithmetic in (EXACT, INT16), f"arithmetic must be {EXACT} or {INT16}, not {self.arithmetic!r}")
        require_within("window", self.window, 1, MAX_WINDOW)
        require_within("max window", self.widest, self.window, MAX_WINDOW)
        require_within("look back", self.look_back, 0, MAX_WINDOW)
        if self.span is not None:
            require_within("span", self.span, 1, self.window)
        require_within("threshold", self.threshold, 0, 20)
        require(self.schedule in SCHEDULES, f"schedule must be fast, paper or cleared, not {self.schedule!r}")
        require_within("iterations", self.iterations, 1, MAX_ITERATIONS)
        require_within("vertical iterations", self.vertical_iterations, 1, MAX_ITERATIONS)
        require_within("stop BER", self.stop_ber or 0, 0, 0.5)
        if self.message_cap is not None:
            require_within("message cap", self.message_cap, 5, 20)

    @property
    def widest(self) -> int:
        return self.window if self.max_window is None else self.max_window

    def resolved(self) -> "DecoderConfig":
        """Return a copy with w_max, τ and γ filled in."""
        span = (self.window + 1) // 2 if self.span is None else self.span  # eq. 8
        usual_stop_ber = 5e-8 if self.schedule == FAST else 0.0
        stop_ber = usual_stop_ber if self.stop_ber is None else self.stop_ber
        return replace(self, max_window=self.widest, span=span, stop_ber=stop_ber)

    # The names that 0.1.0 gave the resolved span and stop_ber.
    observed = property(lambda self: self.resolved().span)
    good_enough = property(lambda self: self.resolved().stop_ber)
