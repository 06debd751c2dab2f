"""This module says what defines a channel.

Its times are on the air clock: in blocks or, with a symbol rate, in seconds.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

MAX_FADES = 1000
MAX_LOG_POINTS = 100_000
MIN_COHERENCE_SYMBOLS = 100

SnrPoints = tuple[tuple[float, float], ...]  # (time, Es/N0 in dB), each held until the next


class Fade(NamedTuple):
    """A fade lowers the SNR. The SNR drops by `depth_db` for `length` from `start`."""

    start: float
    length: float
    depth_db: float


@dataclass(frozen=True, kw_only=True)
class ChannelConfig:
    esn0_db: float
    fades: tuple[Fade, ...] = ()
    coherence: float | None = None  # Rayleigh block fading: a new gain every so many blocks
    snr_log: SnrPoints = field(default=(), metadata={"key": "trace"})  # replaces esn0_db; "key" is its name on the wire
    symbol_rate: float | None = None
    # The same three, in seconds.
    fades_s: tuple[Fade, ...] = ()
    coherence_s: float | None = None
    snr_log_s: SnrPoints = field(default=(), metadata={"key": "trace_s"})
    # How the log was read, in words.
    snr_log_reading: str | None = field(default=None, compare=False, metadata={"key": "trace_reading"})

    def __post_init__(self) -> None:
        if math.isnan(self.esn0_db) or self.esn0_db == -math.inf:
            raise ValueError(f"the SNR must be a number of dB or inf, not {self.esn0_db}")
        fades = self.fades + self.fades_s
        points = self.snr_log + self.snr_log_s
        if len(fades) > MAX_FADES or len(points) > MAX_LOG_POINTS:
            raise ValueError(f"a channel takes at most {MAX_FADES} fades and {MAX_LOG_POINTS} trace points")
        for fade in fades:
            if not (all(abs(value) <= 1e15 for value in fade) and fade.start >= 0 and fade.length > 0):
                raise ValueError("a fade needs a start of 0 or more, a positive length and a finite depth")
        if self.coherence is not None and not 1 <= self.coherence <= 1e15:
            raise ValueError(f"the Rayleigh coherence length must be 1 block or more, and finite, not {self.coherence}")
        if not all(abs(time) <= 1e15 and abs(db) <= 1e15 for time, db in points):
            raise ValueError("an SNR trace must hold finite numbers")
        if any(later <= earlier for (earlier, _), (later, _) in pairwise(points)):
            raise ValueError("the times in an SNR trace must increase")
        if self.symbol_rate is None:
            if self.has_seconds:
                raise ValueError("a time in seconds needs --symbol-rate")
        elif not 1e-3 <= self.symbol_rate <= 1e12:
            raise ValueError(f"the symbol rate must be between 0.001 and 1000G, not {self.symbol_rate:g}")
        elif self.coherence_s is not None and not MIN_COHERENCE_SYMBOLS <= self.coherence_s * self.symbol_rate <= 1e18:
            raise ValueError(f"the Rayleigh coherence time must be {MIN_COHERENCE_SYMBOLS} symbols or more, and finite")

    @property
    def has_seconds(self) -> bool:
        return bool(self.fades_s or self.snr_log_s) or self.coherence_s is not None

    @property
    def follows_log(self) -> bool:
        return bool(self.snr_log or self.snr_log_s)

    @property
    def is_steady(self) -> bool:
        return not (self.fades or self.coherence or self.snr_log or self.has_seconds)
