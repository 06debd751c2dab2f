"""This module defines what the receiver is told about the stream before it starts."""

import math
from dataclasses import dataclass
from fractions import Fraction

from ..timeline import Timing


@dataclass(frozen=True, kw_only=True)
class StreamSettings:
    rate: Fraction | None  # None lets the receiver choose
    modulation: str
    redundancy: str
    timing: Timing
    preamble_variance: float | None  # the noise before the first block, if it was measured
    verified: bool  # check CRCs in every recovery mode
    drafts: bool  # invite them
    batch: int  # the most blocks that are handled at a time
    blocks: int | None  # stop after delivering this many
    air_limit: float = math.inf  # or at this time
    frame_end: float = math.inf  # from this block on, nothing is sent
