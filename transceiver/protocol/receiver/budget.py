"""This module says how many symbols to ask for in a repair.

The receiver knows the noise level, hence the capacity of what it has received of each block, its
*information*. A block decodes once that passes T by a few percent, the *overhead*. Asking for too little costs a round
trip and asking for too much costs rate, so the overhead is learned: it creeps down while blocks
decode at once, and steps up when they need repair although that much had been received.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from channel.modulation import Modulation

from ..limits import most_symbols
from ..messages import Piece
from ..stream_config import symbols_per_block
from ..timeline import Duration, Timing
from .demapper import SoftBits
from .link_adaptation import ModulationLadder
from .redundancy import BlockTotals, Repetition, energy_of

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


class Length(NamedTuple):
    symbols: int
    modulation: Modulation
    pairs: int = 0  # how many of its coded bits, the last ones, are pairs


class Shortfall(NamedTuple):
    """This is the information that one block has and that it should have, in bits."""

    received: float
    wanted: float
    repairs: int  # that it has had, if it is in the window and so holds up the others; or else 0


class Rounds(NamedTuple):
    """These are the rounds of repair that the target has had."""

    all: int = 0
    short_of_information: int = 0  # of those, the ones that only made up for a weak channel

    @property
    def in_vain(self) -> int:
        return self.all - self.short_of_information


class SymbolBudget(ABC):
    """A budget decides how many symbols to ask for.

    It owns the overhead, and the latest and the usual capacity. A subclass turns information into symbols.
    """

    shortest: int  # of the first transmissions that it may ask for

    def __init__(
        self, block_size: int, ladder: ModulationLadder, timing: Timing, redundancy: Repetition, memory: int
    ) -> None:
        self.redundancy = redundancy
        self._block_size = block_size
        self._ladder = ladder
        forward = timing.forward_flight
        back = timing.return_flight
        self._round_trip = Duration(forward.symbols + back.symbols, forward.blocks + back.blocks)
        spread = math.sqrt(max(8000 / block_size, 1))  # short blocks vary more
        self._piece = (_PIECE if memory == 1 else _COUPLED_PIECE) * spread

        self._overhead = _FIRST_OVERHEAD
        self._was_too_low = False  # ever
        self._creep = 0.0  # that the next revision will take off
        self._blocks_to_revision = _BLOCKS_A_REVISION

        self._variance = math.nan  # the latest
        self._latest = float(ladder.modulations[-1].bits)  # capacity; optimistic until one is observed
        self._usual = self._latest
        self._round_trip_penalty = self._penalty_of_round_trip()

    @abstractmethod
    def first_transmission(self, longest: float = math.inf, repair_rounds: float = math.inf) -> Length:
        """Choose the next first transmission.

        A deadline allows none longer than `longest`, and leaves time for so many `repair_rounds`.
        """

    @property
    @abstractmethod
    def steady_blocks(self) -> int:
        """Count the blocks that may decode at once before the length can change, unless the noise changes first."""

    def worth(self, totals: BlockTotals) -> float:
        """Return the information of a block that has had more than its 3T coded bits."""
        return totals.information * self.redundancy.usable_share(totals)

    @property
    def has_no_signal(self) -> bool:
        """Return whether the channel is in an outage, in which new blocks would only pile up behind the window."""
        return False

    def has_had_enough(self, window: list[float], coded_bits: int) -> bool:
        """Return whether a window with this information should have decoded, as far as repairs can see to that.

        Until then a restart would only lose what it has. `coded_bits` is the most that any of its blocks has had.
        """
        return True

    def piece(self, block: int, totals: BlockTotals, symbols: int, modulation: Modulation) -> Piece:
        """Choose between pairs and plain bits, for a repair of this length."""
        bit_energy = None if self.has_no_signal else energy_of(modulation.capacity(self._variance) / modulation.bits)
        return Piece(block, symbols, self.redundancy.pairs_in_repair(totals, symbols * modulation.bits, bit_energy))

    def _length_of(self, symbols: int, modulation: Modulation) -> Length:
        return Length(symbols, modulation, self.redundancy.pairs_in_first_transmission(symbols * modulation.bits))

    @property
    @abstractmethod
    def _block_time(self) -> float:
        """Return the time from one first transmission to the next, in symbols."""

    @abstractmethod
    def _should_have_decoded(self, window: list[float], level: float) -> bool:
        """Return whether the window had enough information, so that the overhead is to blame for the failure.

        `level` is what the front of the window is now filled up to.
        """

    @abstractmethod
    def _repair_sizes(self, shortfalls: list[Shortfall], earlier_rounds: Rounds) -> tuple[list[int], Modulation]: ...

    def observe(self, soft: SoftBits) -> None:
        for estimate in soft.estimates:
            self.observe_noise(estimate.last_variance)

    def observe_noise(self, variance: float) -> None:
        if variance != self._variance:
            self._latest = self._ladder.capacity(variance)
            if math.isnan(self._variance):
                self._usual = self._latest
            self._variance = variance
        elif self._usual == self._latest:
            return
        self._usual += (self._latest - self._usual) * _SMOOTHING
        self._round_trip_penalty = self._penalty_of_round_trip()

    def decoded_at_once(self, informations: list[float]) -> None:
        """Learn from blocks that decoded without a repair, given the information of each.

        One with plenty to spare proves nothing.
        """
        is_steady = self.steady_blocks > 0
        stall = _WORK_OF_A_REPAIR if is_steady and self._was_too_low else 0
        creep = _CREEP_DOWN / (self._round_trip_penalty**2 + stall)
        for information in informations:
            if information < self._required_information * (1 + 2 * self._piece):
                self._creep += creep
            self._blocks_to_revision -= 1
            if not (is_steady and self._blocks_to_revision):
                self._revise()

    def repair(
        self, window: list[float], earlier_rounds: Rounds, behind: Sequence[float] = (), repairs: Sequence[int] = ()
    ) -> tuple[list[int], Modulation]:
        """Return the symbols to ask for, of each block in the window and each received `behind` it.

        Those arguments have the information of each, and `repairs` says how many each block in the window has had.

        Every block is filled up to T times the overhead, so a faded one gets all it lacks at once. If the front
        half of the window has had that, it gets a little more, and more each round.
        """
        self._revise()
        required = self._required_information
        piece = self._piece * self._round_trip_penalty * _PIECE_GROWTH**earlier_rounds.in_vain
        front = (len(window) + 1) // 2
        level = max(required, min(window[:front]) * (1 + piece) + 1)
        if self._should_have_decoded(window, level):
            self._overhead = min(self._overhead + _STEP_UP * self._round_trip_penalty, _MOST_OVERHEAD)
            self._was_too_low = True
        shortfalls = [
            Shortfall(received, level if i < front else required, repairs[i] if i < len(repairs) else 0)
            for i, received in enumerate([*window, *behind])
        ]
        return self._repair_sizes(shortfalls, earlier_rounds)

    def _revise(self) -> None:
        self._overhead = max(self._overhead - self._creep, _LEAST_OVERHEAD)
        self._creep = 0.0
        self._blocks_to_revision = _BLOCKS_A_REVISION

    def _penalty_of_round_trip(self) -> float:
        """Return the square root of the blocks that each round of repair holds up.

        The higher it is, the fewer rounds the budget aims to need.
        """
        return math.sqrt(1 + self._round_trip.blocks + self._round_trip.symbols / self._block_time)

    @property
    def _required_information(self) -> float:
        return (self._overhead + self._piece * math.log(self._round_trip_penalty)) * self._block_size


class FixedRateBudget(SymbolBudget):
    """This sizes repairs at a fixed rate.

    The user has chosen a rate that suits the channel, so a fall in capacity is taken for a passing fade.
    """

    steady_blocks = 0

    def __init__(
        self,
        block_size: int,
        rate: Fraction,
        ladder: ModulationLadder,
        timing: Timing,
        redundancy: Repetition,
        memory: int = 1,
    ) -> None:
        (self._modulation,) = ladder.modulations
        self.shortest = symbols_per_block(block_size, rate, self._modulation.bits)
        self._fill = timing.fill
        super().__init__(block_size, ladder, timing, redundancy, memory)
        self._length = self._length_of(self.shortest, self._modulation)

    def first_transmission(self, longest: float = math.inf, repair_rounds: float = math.inf) -> Length:
        return self._length

    @property
    def _block_time(self) -> float:
        return max(self.shortest, self._fill)

    def _should_have_decoded(self, window: list[float], level: float) -> bool:
        return level > self._required_information

    def _repair_sizes(self, shortfalls: list[Shortfall], earlier_rounds: Rounds) -> tuple[list[int], Modulation]:
        # At first assume that a fade has passed; a round later the pieces have shown whether it has.
        capacity = self._latest if earlier_rounds.all else max(self._latest, self._usual)
        most = min(self.shortest * 2**earlier_rounds.all, most_symbols(self._block_size, self._modulation.bits))
        sizes = [math.ceil((each.wanted - each.received) / capacity) for each in shortfalls]
        return [min(max(size, 0), most) for size in sizes], self._modulation
