"""How many symbols to ask for: in a block's first transmission at `auto` rate, and in a repair.

The receiver knows the noise level, hence the capacity of what it has received of each block, its
*information*. A block decodes once that passes T by a few percent, the *overhead*. Asking for too little costs a round
trip and asking for too much costs rate, so the overhead is learned: it creeps down while blocks
decode at once, and steps up when they need repair although that much had been received.

On a steady channel, `auto` revises it only at a repair and now and then, so that blocks in a row have one length.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from channel.modulation import Modulation

from ..limits import most_symbols
from ..stream_config import HIGHEST_RATE, LOWEST_RATE, symbols_per_block
from ..timeline import Span, Timing
from .link_adaptation import Ladder

# The overhead is a multiple of T. A higher start wastes symbols until it has been learned, and a lower one round trips.
_FIRST_OVERHEAD = 1.06
_LEAST_OVERHEAD = 1.0
_MOST_OVERHEAD = 1.6
# The ratio of these two sets how often a block needs repair. Larger steps learn sooner, and wander further.
_CREEP_DOWN = 0.001  # for each block that decodes at once
_STEP_UP = 0.003  # for each repair of a block that should have decoded
# What a repair adds, as a share of T. More needs fewer rounds, and overshoots what the block lacked by more.
_PIECE = 0.012
_COUPLED_PIECE = 0.004  # blocks that share their parity with several others also share their luck
_PIECE_GROWTH = 1.5  # from round to round, so that a hard block ends in few
# On a steady channel, a repair's stall is counted as so many blocks held up. More saves iterations, and costs rate.
_WORK_OF_A_REPAIR = 1.0
_BLOCKS_A_REVISION = 16  # more gives longer batches, and an overhead that lags
_SMOOTHING = 0.25  # of the usual capacity: more follows a lasting fall sooner, and a passing one too
# By the rounds of repair that a deadline has time for. More loses fewer blocks, at a lower rate.
_PIECES_IN_ADVANCE = (5, 3.5, 2, 1)


class Length(NamedTuple):
    symbols: int
    modulation: Modulation


class SymbolBudget:
    """Owns the overhead, and what the receiver expects of the channel.

    `margin_db` sizes first transmissions for that much less SNR.
    """

    def __init__(
        self, block_size: int, rate: Fraction | None, ladder: Ladder, timing: Timing, margin_db: float, memory: int = 1
    ) -> None:
        self._block_size = block_size
        self._ladder = ladder
        self._is_auto = rate is None
        self._margin = 10 ** (margin_db / 10)
        forward = timing.forward_flight
        back = timing.return_flight
        self._round_trip = Span(forward.symbols + back.symbols, forward.blocks + back.blocks)
        # The fewest and the most symbols of a first transmission, with each modulation.
        self._limits = {
            modulation: (
                symbols_per_block(block_size, rate or HIGHEST_RATE, modulation.bits),
                symbols_per_block(block_size, rate or LOWEST_RATE, modulation.bits),
            )
            for modulation in ladder.modulations
        }
        self.shortest = min(fewest for fewest, _ in self._limits.values())
        self._block_time = 0 if rate is None else max(self.shortest, timing.fill)  # 0 where it varies
        spread = math.sqrt(max(8000 / block_size, 1))  # short blocks vary more
        self._piece = (_PIECE if memory == 1 else _COUPLED_PIECE) * spread

        self._overhead = _FIRST_OVERHEAD
        self._was_too_low = False  # ever
        self._creep = 0.0  # that the next revision will take off
        self._blocks_to_revision = _BLOCKS_A_REVISION

        self._variance = math.nan  # the latest
        self._latest = float(ladder.modulations[-1].bits)  # capacity; optimistic until one is observed
        self._usual = self._latest
        self._share_kept = 1.0  # of the capacity, after the margin
        self._caution = self._root_of_blocks_held_up()

    def observe(self, variance: float) -> None:
        if variance != self._variance:
            self._latest = self._ladder.capacity(variance)
            self._share_kept = self._ladder.capacity(variance * self._margin) / self._latest if self._margin > 1 else 1
            if math.isnan(self._variance):
                self._usual = self._latest
            self._variance = variance
        elif self._usual == self._latest:
            return
        self._usual += (self._latest - self._usual) * _SMOOTHING
        self._caution = self._root_of_blocks_held_up()

    def first_transmission(self, longest: float = math.inf, repair_rounds: float = math.inf) -> Length:
        """Where there is time for few `repair_rounds`, or none, it carries some of what they would have added."""
        capacity = max(self._latest, self._usual) * self._share_kept
        modulation = self._ladder.modulation_for(capacity)
        fewest, most = self._limits[modulation]
        if fewest == most:
            return Length(most, modulation)
        pieces = _PIECES_IN_ADVANCE[int(repair_rounds)] if repair_rounds < len(_PIECES_IN_ADVANCE) else 0
        information = self._required_information + pieces * self._piece * self._block_size
        symbols = max(math.ceil(information / capacity), fewest)
        return Length(max(int(min(symbols, most, longest)), 1), modulation)

    @property
    def steady_blocks(self) -> int:
        """At `auto` rate, the length holds until so many more blocks have decoded at once, or the noise changes."""
        is_steady = self._is_auto and self._usual == self._latest and not math.isnan(self._variance)
        return self._blocks_to_revision if is_steady else 0

    def decoded_at_once(self, informations: list[float]) -> None:
        """Of each block. One with plenty to spare proves nothing."""
        is_steady = self.steady_blocks > 0
        stall = _WORK_OF_A_REPAIR if is_steady and self._was_too_low else 0
        creep = _CREEP_DOWN / (self._caution**2 + stall)
        for information in informations:
            if information < self._required_information * (1 + 2 * self._piece):
                self._creep += creep
            self._blocks_to_revision -= 1
            if not (is_steady and self._blocks_to_revision):
                self._revise()

    def _revise(self) -> None:
        self._overhead = max(self._overhead - self._creep, _LEAST_OVERHEAD)
        self._creep = 0.0
        self._blocks_to_revision = _BLOCKS_A_REVISION

    def repair(
        self, window: list[float], earlier_rounds: int, behind: Sequence[float] = ()
    ) -> tuple[list[int], Modulation]:
        """Symbols for each block in the window and each received `behind` it, given the information of each.

        Every block is filled up to T times the overhead, so a faded one gets all it lacks at once. If the front
        half of the window has had that, it gets a little more, and more each round.
        """
        self._revise()
        required = self._required_information
        caution = self._caution
        piece = self._piece * caution * _PIECE_GROWTH**earlier_rounds
        front = (len(window) + 1) // 2
        level = max(required, min(window[:front]) * (1 + piece) + 1)
        levels = [level] * front + [required] * (len(window) - front + len(behind))
        if level > required:
            self._overhead = min(self._overhead + _STEP_UP * caution, _MOST_OVERHEAD)
            self._was_too_low = True
        # At first hope that a fade has passed; a round later the pieces have shown whether it has.
        capacity = self._latest if earlier_rounds else max(self._latest, self._usual)
        modulation = self._ladder.modulation_for(capacity)
        most = min(
            self.first_transmission().symbols * 2**earlier_rounds, most_symbols(self._block_size, modulation.bits)
        )
        lacking = (wanted - received for wanted, received in zip(levels, [*window, *behind], strict=True))
        return [min(max(math.ceil(bits / capacity), 0), most) for bits in lacking], modulation

    def _root_of_blocks_held_up(self) -> float:
        """By each round of repair. The more they are, the fewer rounds it aims to need."""
        block_time = self._block_time or self._block_size / self._usual
        return math.sqrt(1 + self._round_trip.blocks + self._round_trip.symbols / block_time)

    @property
    def _required_information(self) -> float:
        return (self._overhead + self._piece * math.log(self._caution)) * self._block_size
