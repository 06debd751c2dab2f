"""What the receiver is told about the stream before it starts."""

import math
from dataclasses import dataclass
from fractions import Fraction

from ..timeline import Timing


@dataclass(frozen=True, kw_only=True)
class Expectation:
    rate: Fraction | None  # None lets the receiver choose
    modulation: str
    timing: Timing
    preamble_variance: float | None  # the noise before the first block, if it was measured
    steady: bool  # the noise level will not change
    verified: bool  # check CRCs in every recovery mode
    drafts: bool
    blocks: int | None  # stop after delivering this many
    large_batches: bool = False  # only in memory, where no frame has to hold one
    air_limit: float = math.inf  # or at this time
    frame_end: float = math.inf  # from this block on, nothing is sent

    @property
    def is_foreseeable(self) -> bool:
        """Only the decoder's own results will change the length of a first transmission, and they do so at once."""
        return self.steady and self.timing == Timing()
