"""What is sent, how it is recovered, and the limits that both ends hold each other to."""

from dataclasses import dataclass
from fractions import Fraction

from ..base.errors import UsageError, require, require_within
from ..code.config import MAX_SEED
from ..decoder.config import MAX_WINDOW
from .recovery import POLICIES, policy_named
from .recovery.own_policy import OwnPolicy

LOWEST_RATE, HIGHEST_RATE = Fraction(1, 6), Fraction(7, 8)
AUTO = "auto"
# Of the modulations that users can name.
BITS_A_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}
MAX_FAILURES = 64
TIMES = ("feedback_delay", "round_trip", "deadline")  # the options that take blocks or seconds
MAX_PIECE_BLOCKS = 6  # no transmission has more than this many times T coded bits
_MAX_FEEDBACK_DELAY, _MAX_DELAYED_BITS = 1024, 1 << 24
_BATCH_BITS, _MAX_BATCH = 128_000, 128


def batch_blocks(block_size: int, *, large: bool = False) -> int:
    """How many blocks are handled at a time, to spread the cost of Python over them. A `large` batch fits no frame."""
    bits = 2 * _BATCH_BITS if large else _BATCH_BITS
    return min(max(bits // block_size, 2), _MAX_BATCH)


def max_feedback_delay(block_size: int) -> int:
    return min(_MAX_FEEDBACK_DELAY, _MAX_DELAYED_BITS // block_size)


def most_outstanding(block_size: int) -> int:
    """Blocks that a transmitter may be asked to keep."""
    return MAX_WINDOW + MAX_FAILURES + max_feedback_delay(block_size) + 3 * batch_blocks(block_size)


def symbols_per_block(block_size: int, rate: Fraction, bits_a_symbol: int = 1) -> int:
    """The last symbol is filled with the coded bits that come next."""
    return -(-round(block_size / rate) // bits_a_symbol)


def most_symbols(block_size: int, bits_a_symbol: int) -> int:
    return -(-MAX_PIECE_BLOCKS * block_size // bits_a_symbol)


def parse_rate(text: str) -> Fraction:
    try:
        require(len(text) < 40 and "e" not in text.lower(), "")
        rate = Fraction(text)
    except (ValueError, ZeroDivisionError):
        raise UsageError(f"rate must be a fraction such as 1/2, or auto, not {text!r}") from None
    require(LOWEST_RATE <= rate <= HIGHEST_RATE, f"rate must be between {LOWEST_RATE} and {HIGHEST_RATE}, not {text}")
    return rate


@dataclass(frozen=True, kw_only=True)
class StreamConfig:
    """The transmitter's side: at what rate, from which seed, for how long, how fast."""

    rate: str = "1/3"
    seed: int = 1
    blocks: int | None = None
    duration: float | None = None  # seconds
    bitrate: float | None = None  # payload bits a second
    modulation: str = "bpsk"

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", str(self.fixed_rate or AUTO))
        names = ", ".join(BITS_A_SYMBOL)
        require(
            self.modulation in (*BITS_A_SYMBOL, AUTO), f"modulation must be {names} or auto, not {self.modulation!r}"
        )
        require(
            self.modulation != AUTO or self.rate == AUTO, "--modulation auto chooses the rate too: leave out --rate"
        )
        require_within("seed", self.seed, 0, MAX_SEED)
        if self.blocks is not None:
            require_within("blocks", self.blocks, 1, 10**12)
        for name, value in (("duration", self.duration), ("bitrate", self.bitrate)):
            require(value is None or 1e-9 <= value <= 1e15, f"{name} must be a positive, finite number, not {value}")

    @property
    def fixed_rate(self) -> Fraction | None:
        return None if self.rate == AUTO else parse_rate(self.rate)

    @property
    def nominal_rate(self) -> float | None:
        """In information bits a symbol."""
        return None if (rate := self.fixed_rate) is None else float(rate * BITS_A_SYMBOL[self.modulation])

    @property
    def is_papers(self) -> bool:
        """BPSK, with no parity left out."""
        return self.modulation == "bpsk" and (self.fixed_rate or 1) <= Fraction(1, 3)

    @property
    def most_bits_a_symbol(self) -> int:
        """Coded ones, in the largest constellation that it may use."""
        return BITS_A_SYMBOL.get(self.modulation, max(BITS_A_SYMBOL.values()))

    def shortest_transmission(self, block_size: int) -> int:
        """The symbols in a block's first transmission: the fewest, if they vary."""
        return symbols_per_block(block_size, self.fixed_rate or HIGHEST_RATE, self.most_bits_a_symbol)


@dataclass(frozen=True, kw_only=True)
class RecoveryConfig:
    """The receiver's side: what it asks for when a block fails."""

    recovery: str = "retransmit"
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

    def __post_init__(self) -> None:
        modes = ", ".join(POLICIES)
        require(
            self.recovery in POLICIES or isinstance(self.recovery, OwnPolicy),
            f"recovery must be one of {modes}, not {self.recovery!r}",
        )
        require_within("failures", self.failures, 1, MAX_FAILURES)
        require_within("retries", self.retries, 0, 10**6)
        require_within("feedback delay", self.feedback_delay, 0, _MAX_FEEDBACK_DELAY)
        if self.deadline is not None:
            require_within("deadline", self.deadline, 1, 10**6)
        require_within("round trip", self.round_trip or 0, 0, _MAX_FEEDBACK_DELAY)
        require_within("margin", self.margin or 0, 0, 30)
        for name in TIMES:
            require_within(f"the {name.replace('_', ' ')}, in seconds,", getattr(self, f"{name}_s") or 0, 0, 10**6)

    @property
    def has_deadline(self) -> bool:
        return self.deadline is not None or self.deadline_s is not None

    @property
    def repairs(self) -> bool:
        return bool(policy_named(self.recovery).repairs)
