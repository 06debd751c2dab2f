"""This module defines the receiver's side of a link's options: what it asks for when a block fails, and how long that
takes.
"""

from dataclasses import dataclass, field

from ...base.errors import UsageError, did_you_mean, require_within
from ...base.plain import LOCAL
from ...own_code.holder import OwnCode
from ..limits import MAX_FAILURES, MAX_FEEDBACK_DELAY
from .builtin_policies import NoRecovery, Resynchronization, Retransmission, SelectiveRepeat
from .own_policy import SupervisedPolicy
from .policy import Policy

POLICIES: dict[str, type[Policy]] = {
    "none": NoRecovery,
    "resync": Resynchronization,
    "retransmit": Retransmission,
    "repeat": SelectiveRepeat,
}
TIMES = ("feedback_delay", "round_trip", "deadline")  # the options that take blocks or seconds


@dataclass(frozen=True, kw_only=True)
class RecoveryConfig:
    recovery: str = "retransmit"  # a key of POLICIES, or the name of `own_policy`
    failures: int = 2  # Nr or N'r
    retries: int = 16
    margin: float | None = None  # dB
    # In blocks:
    feedback_delay: int = 0
    round_trip: float | None = None
    deadline: float | None = None
    # Each may be given in seconds of air time instead.
    feedback_delay_s: float | None = None
    round_trip_s: float | None = None
    deadline_s: float | None = None
    # It is never read from a peer or a file, so a name from there can run no code.
    own_policy: OwnCode | None = field(default=None, compare=False, metadata=LOCAL)

    def __post_init__(self) -> None:
        if self.recovery not in POLICIES and self.own_policy is None:
            hint = did_you_mean(self.recovery, POLICIES)
            raise UsageError(f"recovery must be one of {', '.join(POLICIES)}, not {self.recovery!r}{hint}")
        require_within("failures", self.failures, 1, MAX_FAILURES)
        require_within("retries", self.retries, 0, 10**6)
        require_within("feedback delay", self.feedback_delay, 0, MAX_FEEDBACK_DELAY)
        if self.deadline is not None:
            require_within("deadline", self.deadline, 1, 10**6)
        require_within("round trip", self.round_trip or 0, 0, MAX_FEEDBACK_DELAY)
        require_within("margin", self.margin or 0, 0, 30)
        for name in TIMES:
            require_within(f"the {name.replace('_', ' ')}, in seconds,", getattr(self, f"{name}_s") or 0, 0, 10**6)

    @property
    def has_deadline(self) -> bool:
        return self.deadline is not None or self.deadline_s is not None

    @property
    def repairs(self) -> bool:
        kind = POLICIES[self.recovery] if self.own_policy is None else self.own_policy.template
        return bool(kind.repairs)

    def new_policy(self, window: int) -> Policy:
        """Return a fresh policy, for a new epoch."""
        if self.own_policy is not None:
            return SupervisedPolicy(self.own_policy, failures=self.failures, window=window)
        return POLICIES[self.recovery](failures=self.failures, window=window)
