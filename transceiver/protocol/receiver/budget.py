"""How many symbols to ask for: in a block's first transmission at `auto` rate, and in a repair.

The receiver knows the noise level, hence the capacity of what it has received of each block, its
*information*. A block decodes once that passes T by a few percent, the *overhead*. Asking for too little costs a round
trip and asking for too much costs rate, so the overhead is learned: it creeps down while blocks
decode at once, and steps up when they need repair although that much had been received.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from channel.modulation import Modulation

from ..config import HIGHEST_RATE, LOWEST_RATE, most_symbols, symbols_per_block
from .link_adaptation import Ladder

_FIRST_OVERHEAD, _LEAST_OVERHEAD, _MOST_OVERHEAD = 1.06, 1.0, 1.6
_CREEP_DOWN, _STEP_UP = 0.001, 0.003
_PIECE, _PIECE_GROWTH = 0.012, 1.5
_SMOOTHING = 0.25


class Length(NamedTuple):
    symbols: int
    modulation: Modulation


class SymbolBudget:
    """With `round_trip_symbols`, each round of repair holds up that much of the stream, so it aims to need fewer."""

    def __init__(self, block_size: int, rate: Fraction | None, ladder: Ladder, round_trip_symbols: int = 0) -> None:
        self._block_size, self._ladder, self._round_trip_symbols = block_size, ladder, round_trip_symbols
        rates = (HIGHEST_RATE, LOWEST_RATE) if rate is None else (rate, rate)
        self._limits = {m: [symbols_per_block(block_size, r, m.bits) for r in rates] for m in ladder.modulations}
        self._overhead = _FIRST_OVERHEAD
        self._piece = _PIECE * math.sqrt(max(8000 / block_size, 1))  # short blocks vary more
        self._latest = self._usual = float(ladder.modulations[-1].bits)  # capacity; optimistic until one is observed
        self._observed, self._variance = False, math.nan

    def observe(self, variance: float, times: int = 1) -> None:
        if variance != self._variance:
            self._variance, self._latest = variance, self._ladder.capacity(variance)
        self._usual += (self._latest - self._usual) * (1 - (1 - _SMOOTHING) ** times if self._observed else 1)
        self._observed = True

    def first_transmission(self, longest: float = math.inf) -> Length:
        modulation = self._ladder.modulation_for(capacity := max(self._latest, self._usual))
        fewest, most = self._limits[modulation]
        if fewest == most:
            return Length(most, modulation)
        symbols = max(math.ceil(self._required_information / capacity), fewest)
        return Length(max(int(min(symbols, most, longest)), 1), modulation)

    def decoded_at_once(self, information: float) -> None:
        if information < self._required_information * (1 + 2 * self._piece):  # one with plenty to spare proves nothing
            self._overhead = max(self._overhead - _CREEP_DOWN / self._caution**2, _LEAST_OVERHEAD)

    def repair(
        self, window: list[float], earlier_rounds: int, behind: Sequence[float] = ()
    ) -> tuple[list[int], Modulation]:
        """Symbols for each block in the window and each received `behind` it, given the information of each.

        Every block is filled up to T times the overhead, so a faded one gets all it lacks at once. If the front
        half of the window has had that, it gets a little more, and more each round.
        """
        required, caution = self._required_information, self._caution
        piece = self._piece * caution * _PIECE_GROWTH**earlier_rounds
        front = (len(window) + 1) // 2
        level = max(required, min(window[:front]) * (1 + piece) + 1)
        levels = [level] * front + [required] * (len(window) - front + len(behind))
        if level > required:
            self._overhead = min(self._overhead + _STEP_UP * caution, _MOST_OVERHEAD)
        # At first hope that a fade has passed; a round later the pieces have shown whether it has.
        capacity = self._latest if earlier_rounds else max(self._latest, self._usual)
        modulation = self._ladder.modulation_for(capacity)
        most = min(
            self.first_transmission().symbols * 2**earlier_rounds, most_symbols(self._block_size, modulation.bits)
        )
        lacking = (wanted - received for wanted, received in zip(levels, [*window, *behind], strict=True))
        return [min(max(math.ceil(bits / capacity), 0), most) for bits in lacking], modulation

    @property
    def _caution(self) -> float:
        """The root of the blocks that a repair holds up: 1 with no round trip."""
        return math.sqrt(1 + self._round_trip_symbols * self._usual / self._block_size)

    @property
    def _required_information(self) -> float:
        return (self._overhead + self._piece * math.log(self._caution)) * self._block_size
