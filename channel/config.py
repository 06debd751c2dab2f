"""What defines a channel. Time is channel time, in blocks."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

MAX_FADES = 1000
MAX_TRACE_POINTS = 100_000


class Fade(NamedTuple):
    """The SNR drops by `depth_db` for `length` blocks from `start`."""

    start: float
    length: float
    depth_db: float


@dataclass(frozen=True, kw_only=True)
class ChannelConfig:
    esn0_db: float
    fades: tuple[Fade, ...] = ()
    coherence: float | None = None  # Rayleigh block fading: a new gain every so many blocks
    trace: tuple[tuple[float, float], ...] = ()  # (time, Es/N0 in dB), each held until the next; replaces esn0_db

    def __post_init__(self) -> None:
        if math.isnan(self.esn0_db) or self.esn0_db == -math.inf:
            raise ValueError(f"the SNR must be a number of dB or inf, not {self.esn0_db}")
        if len(self.fades) > MAX_FADES or len(self.trace) > MAX_TRACE_POINTS:
            raise ValueError(f"a channel takes at most {MAX_FADES} fades and {MAX_TRACE_POINTS} trace points")
        for fade in self.fades:
            if not (all(map(math.isfinite, fade)) and fade.start >= 0 and fade.length > 0):
                raise ValueError("a fade needs a start of 0 or more, a positive length and a finite depth")
        if self.coherence is not None and not 1 <= self.coherence < math.inf:
            raise ValueError(f"the Rayleigh coherence length must be 1 block or more, not {self.coherence}")
        if not all(math.isfinite(time) and math.isfinite(db) for time, db in self.trace):
            raise ValueError("an SNR trace must hold finite numbers")
        if any(later[0] <= earlier[0] for earlier, later in pairwise(self.trace)):
            raise ValueError("the times in an SNR trace must increase")
