"""What the receiver is told about the stream before it starts."""

import math
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True, kw_only=True)
class Expectation:
    rate: Fraction | None  # None lets the receiver choose
    modulation: str = "bpsk"
    preamble_variance: float | None = None  # the noise before the first block, if it was measured
    blocks: int | None = None  # stop after delivering this many
    verified: bool = False  # check CRCs in every recovery mode
    drafts: bool = False
    # On the air clock, in symbols:
    air_limit: float = math.inf  # stop once it shows this
    fill_symbols: float = 0.0  # how long the source takes to fill a block
    delay_symbols: int = 0
    deadline_symbols: int | None = None
