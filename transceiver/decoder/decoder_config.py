"""This module says how hard the decoder works."""

from dataclasses import dataclass, field, replace
from typing import Any

from ..base.errors import require, require_within
from ..base.plain import LOCAL
from ..base.scalars import coerce, number, parse_named, whole, word
from ..own_code.holder import OwnCode
from .schedule_interface import Schedule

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


def parse_schedule(value: Any) -> str | OwnCode:
    """Parse a schedule: a name, a subclass of Schedule, or an instance of one."""
    if isinstance(value, Schedule) or (isinstance(value, type) and issubclass(value, Schedule)):
        return OwnCode.of("schedule", value)
    return value if isinstance(value, OwnCode) else word(value)


@dataclass(frozen=True, kw_only=True)
class DecoderConfig:
    """These are the decoder's options, which in the paper's terms are w, w_max, τ, θ, I2, I1 and γ.

    `None` picks the usual value.
    """

    window: int = 3
    max_window: int | None = None
    span: int | None = None
    threshold: float = 10.0
    # A name, or a user's own `Schedule`, which is then replaced by its name.
    schedule: Any = field(default=FAST, metadata={"type": str})
    iterations: int = 20
    vertical_iterations: int = 1
    stop_ber: float | None = None
    message_cap: float | None = None  # on |LLR| between the component decoders
    arithmetic: str = EXACT
    look_back: int = 0  # blocks that are still iterated on after their decision, if that was unsure
    # It is never read from a peer or a file, so a name from there can run no code.
    own_schedule: OwnCode | None = field(default=None, compare=False, repr=False, metadata=LOCAL)

    def __post_init__(self) -> None:
        coerce(self, whole, "window", "max_window", "look_back", "span", "iterations", "vertical_iterations")
        coerce(self, number, "threshold", "stop_ber", "message_cap")
        coerce(self, word, "arithmetic")
        self._take_schedule()
        require(self.arithmetic in (EXACT, INT16), f"arithmetic must be {EXACT} or {INT16}, not {self.arithmetic!r}")
        require_within("window", self.window, 1, MAX_WINDOW)
        require_within("max window", self.widest, self.window, MAX_WINDOW)
        require_within("look back", self.look_back, 0, MAX_WINDOW)
        if self.span is not None:
            require_within("span", self.span, 1, self.window)
        require_within("threshold", self.threshold, 0, 20)
        require_within("iterations", self.iterations, 1, MAX_ITERATIONS)
        require_within("vertical iterations", self.vertical_iterations, 1, MAX_ITERATIONS)
        require_within("stop BER", self.stop_ber or 0, 0, 0.5)
        if self.message_cap is not None:
            require_within("message cap", self.message_cap, 5, 20)

    def _take_schedule(self) -> None:
        """Keep a user's own schedule apart, under its name. A copy of a config holds both already."""
        schedule = parse_named("schedule", parse_schedule, self.schedule)
        if self.own_schedule is not None and schedule == self.own_schedule.name:
            return
        own = schedule if isinstance(schedule, OwnCode) else None
        require(own is not None or schedule in SCHEDULES, f"schedule must be fast, paper or cleared, not {schedule!r}")
        object.__setattr__(self, "own_schedule", own)
        object.__setattr__(self, "schedule", schedule if own is None else own.name)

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
