"""With `--rate auto`, the length and the modulation of every transmission follow the channel.

A symbol too few costs a repair, but a symbol too many is lost for good, and a request cannot be taken back. So:

- Lengths are for the latest capacity or for the recent mean, whichever is more.
- Too large a constellation wastes a block's coded bits, so it counts on no greater rise than was recently seen.
- A round of repair takes no more air than a few blocks lately have, and nor does a first transmission. After a fall,
  that bound grows with the fall's age.
- With no signal, a round is one transmission, and no new blocks follow it.

On a steady channel the length changes only when the overhead is revised, so that blocks in a row have one length.
`demos/zoo.py` is the benchmark for any change to these rules.
"""

import math
from typing import NamedTuple

from channel.modulation import Modulation

from ..limits import most_symbols
from ..stream_config import HIGHEST_RATE, symbols_per_block
from ..timeline import Timing
from .budget import Length, Rounds, Shortfall, SymbolBudget
from .demapper import SoftBits
from .history import History
from .link_adaptation import ModulationLadder
from .redundancy import BlockTotals, Repetition, energy_of, information_of

# The recent mean is over so many times a round trip and a block. More suits quick fading, and less suits ramps.
_LAGS_REMEMBERED = 2
# A round is sized for so many times the blocks that are sent while it is awaited. It takes 1.5 to keep up at -20 dB.
_CATCHING_UP = 2
# It may take the mean air of so many such rounds in the past. So a fade that ends wastes at most 1/8 of its length.
_ROUNDS_REMEMBERED = 8
_FREE_REPAIRS = 2  # that a block may have had on its way to the window, and still be sized as if for the first time
_NO_SIGNAL = 0.004  # a capacity, at about -25.6 dB
# By the rounds of repair that a deadline has time for. More loses fewer blocks, at a lower rate.
_PIECES_IN_ADVANCE = (5, 3.5, 2, 1)

_MOST_BITS_A_BLOCK = 4000  # times T; after so many a block is sent afresh or given up, so that a dead link ends
_MOST_CODED_BITS_A_ROUND = 1 << 26  # the receiver holds a round's LLRs until all have come


class _Expected(NamedTuple):
    """These are the capacities that the next transmission is made for."""

    for_length: float
    for_modulation: float


class AutoBudget(SymbolBudget):
    """This sizes transmissions at `auto` rate.

    It owns the channel's history. `margin_db` sizes first transmissions for less SNR.
    """

    def __init__(
        self,
        block_size: int,
        ladder: ModulationLadder,
        timing: Timing,
        redundancy: Repetition,
        *,
        margin_db: float = 0,
        memory: int = 1,
        window: int = 3,
    ) -> None:
        super().__init__(block_size, ladder, timing, redundancy, memory)
        self._window = window
        self._margin = 10 ** (margin_db / 10)
        self._share_kept = 1.0  # of the capacity, after the margin
        self._fewest_symbols = {
            modulation: symbols_per_block(block_size, HIGHEST_RATE, modulation.bits)
            for modulation in ladder.modulations
        }
        self.shortest = min(self._fewest_symbols.values())
        self._history = History()
        self._has_varied = False
        self._expected: _Expected | None = None  # until more is observed

    def observe(self, soft: SoftBits) -> None:
        for estimate in soft.estimates:
            self.observe_noise(estimate.last_variance)
            self._history.add(soft.symbols, estimate.capacity)

    def observe_noise(self, variance: float) -> None:
        is_new = variance != self._variance
        if is_new and not math.isnan(self._variance):
            self._has_varied = True
        self._expected = None
        super().observe_noise(variance)
        if is_new and self._margin > 1:
            self._share_kept = self._ladder.capacity(variance * self._margin) / self._latest

    def worth(self, totals: BlockTotals) -> float:
        usable_energy = totals.energy * self.redundancy.usable_share(totals)
        return min(super().worth(totals), information_of(usable_energy, self.redundancy.distinct_bits))

    def first_transmission(self, longest: float = math.inf, repair_rounds: float = math.inf) -> Length:
        """Choose the next first transmission.

        Where there is time for few `repair_rounds`, or none, it carries some of what they would have added.
        """
        symbols, modulation = self._first_transmission_wanted(repair_rounds)
        if symbols > most_symbols(self._block_size, modulation.bits):
            symbols = min(symbols, self._longest_first_transmission(modulation))
        return self._length_of(max(int(min(symbols, longest)), 1), modulation)

    @property
    def steady_blocks(self) -> int:
        is_steady = self._usual == self._latest and not math.isnan(self._variance)
        return self._blocks_to_revision if is_steady and not self._is_still_lengthening else 0

    @property
    def has_no_signal(self) -> bool:
        return self._latest < _NO_SIGNAL and self._expected_capacities().for_length < _NO_SIGNAL

    def has_had_enough(self, window: list[float], coded_bits: int) -> bool:
        return self._is_full(window) or coded_bits >= _MOST_BITS_A_BLOCK * self._block_size

    @property
    def _block_time(self) -> float:
        return self._block_size / self._usual

    def _should_have_decoded(self, window: list[float], level: float) -> bool:
        """Blame the overhead for a failure, unless a fade anywhere in the window explains it."""
        return self._is_full(window)

    def _is_full(self, window: list[float]) -> bool:
        return min(window) * (1 + self._piece) > self._required_information

    def _expected_capacities(self) -> _Expected:
        if self._expected is None:
            self._expected = self._from_history() if self._has_varied else _Expected(self._latest, self._latest)
        return self._expected

    def _from_history(self) -> _Expected:
        latest = self._latest
        block_time = round(min(self._block_time, most_symbols(self._block_size, 1)))
        lag = self._round_trip.at(block_time) + block_time
        mean, greatest_rise = self._history.recent(_LAGS_REMEMBERED * lag, latest)
        hoped = max(latest, mean)
        return _Expected(for_length=hoped, for_modulation=min(hoped, latest + greatest_rise))

    def _first_transmission_wanted(self, repair_rounds: float = math.inf) -> tuple[int, Modulation]:
        expected = self._expected_capacities()
        modulation = self._ladder.modulation_for(expected.for_modulation * self._share_kept)
        capacity = min(expected.for_length * self._share_kept, modulation.bits)
        pieces = _PIECES_IN_ADVANCE[int(repair_rounds)] if repair_rounds < len(_PIECES_IN_ADVANCE) else 0
        information = self._required_information + pieces * self._piece * self._block_size
        symbols = self._symbols_to_raise(0, information, capacity, modulation)
        return max(symbols, self._fewest_symbols[modulation]), modulation

    def _longest_first_transmission(self, modulation: Modulation) -> int:
        """Return the bound on a first transmission. Only with pairs, on a channel long weak, is it above the usual."""
        usual = most_symbols(self._block_size, modulation.bits)
        if self.has_no_signal:
            return usual
        room = _MOST_CODED_BITS_A_ROUND / modulation.bits / (1 + self._round_trip.blocks)
        limit = min(self.redundancy.longest_first_transmission(modulation.bits), room)
        return max(int(min(self._air_for_a_first_transmission, limit)), usual)

    @property
    def _is_still_lengthening(self) -> bool:
        """Return whether the history holds first transmissions below the length that the channel needs."""
        symbols, modulation = self._first_transmission_wanted()
        is_long = symbols > most_symbols(self._block_size, modulation.bits)
        return is_long and symbols > self._air_for_a_first_transmission

    @property
    def _air_for_a_first_transmission(self) -> float:
        """Return one block's share of a window's air, since a window of them is asked for before any is heard."""
        return self._air_lately_taken_by(blocks=self._window) / self._window

    def _air_lately_taken_by(self, blocks: float) -> float:
        """Return the symbols that so many blocks have lately needed, and as many again to catch up with."""
        information = _CATCHING_UP * blocks * self._block_size
        return self._history.symbols_that_carried(_ROUNDS_REMEMBERED * information) / _ROUNDS_REMEMBERED

    def _longest_round(self, modulation: Modulation) -> int:
        if self.has_no_signal:
            return most_symbols(self._block_size, modulation.bits)
        length = self.first_transmission().symbols
        symbols = self._air_lately_taken_by(blocks=1 + self._round_trip.at(length) / length)
        return min(math.ceil(symbols), _MOST_CODED_BITS_A_ROUND // modulation.bits)

    def _repair_sizes(self, shortfalls: list[Shortfall], earlier_rounds: Rounds) -> tuple[list[int], Modulation]:
        """Share out a round's air, the oldest blocks first.

        The window's small pieces may meet a fade round after round, while all the blocks behind them wait. So on a
        changing channel they double with each repair of the same block, up to as many times as a round holds up blocks.
        """
        most_hedge = self._round_trip_penalty**2 if self._has_varied else 1
        expected = self._expected_capacities()
        modulation = self._ladder.modulation_for(expected.for_modulation)
        capacity = min(expected.for_length, modulation.bits)
        room = self._longest_round(modulation)
        sizes = []
        for received, wanted, repairs in shortfalls:
            size = self._symbols_to_raise(received, wanted, capacity, modulation) if room else 0
            doublings = repairs if earlier_rounds.all else max(repairs - _FREE_REPAIRS, 0)
            size = min(round(min(2**doublings, most_hedge) * size), room)
            room -= size
            sizes.append(size)
        return sizes, modulation

    def _symbols_to_raise(self, received: float, wanted: float, capacity: float, modulation: Modulation) -> int:
        """Return the symbols that raise a block's information from one value to the other, at this capacity."""
        if wanted <= received:
            return 0
        distinct = self.redundancy.distinct_bits
        symbols = (wanted - received) / capacity
        needs_repeats = wanted / capacity * modulation.bits > distinct
        if needs_repeats:
            lacking_energy = distinct * (energy_of(wanted / distinct) - energy_of(received / distinct))
            symbols = max(symbols, lacking_energy / (modulation.bits * energy_of(capacity / modulation.bits)))
        return math.ceil(symbols)
