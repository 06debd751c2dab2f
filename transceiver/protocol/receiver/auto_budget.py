"""With `--rate auto`: the length and the modulation of every transmission follow a forecast of the channel.

A symbol too few costs a repair, but a symbol too many is lost for good. So a first transmission hopes for a little more
than the forecast, and each repair of the same block hopes for less. On a steady channel there is nothing to hope for,
and the length changes only when the overhead is revised, so that blocks in a row have one length.
"""

import math
from dataclasses import dataclass

from channel.modulation import Modulation

from ..limits import most_symbols
from ..stream_config import HIGHEST_RATE, LOWEST_RATE, symbols_per_block
from ..timeline import Timing
from .budget import Length, Shortfall, SymbolBudget
from .demapper import SoftBits
from .forecast import Forecast
from .link_adaptation import ModulationLadder
from .repetition import energy_of, information_of

# In standard deviations of the forecast. More hope gains goodput under fading, and costs latency on a slow channel.
_FORECAST_BIAS_SIGMAS = 0.26
# How much less each repair of a block hopes for: with no round trip, and further with a long one.
_BIAS_DROP_PER_REPAIR = 0.1
_BIAS_DROP_WITH_DELAY = 0.7
_LEAST_SHARE_OF_FORECAST = 0.25  # less would ask for symbols without bound
_LAG_IN_ROUND_TRIPS = 1.5  # a round of repair grants a whole round trip of blocks at once
# What the forecast remembers. Longer is steadier, and slower to see that the channel has changed its nature.
_MEMORY_BLOCKS = 200
_MEMORY_LAGS = 10
# By the rounds of repair that a deadline has time for. More loses fewer blocks, at a lower rate.
_PIECES_IN_ADVANCE = (5, 3.5, 2, 1)
# The receiver holds a round's LLRs until all have come, so these bound its memory.
_MOST_TRANSMISSIONS_A_REPAIR = 64  # of one block
_MOST_CODED_BITS_A_ROUND = 1 << 26
_STALE_BLOCKS = 4096  # more than can be undelivered


@dataclass(slots=True)
class _BlockTotals:
    """This is all that one block has been sent so far."""

    coded_bits: int
    energy: float  # the sum over those
    repair_rounds: int = 0


class AutoBudget(SymbolBudget):
    """This sizes transmissions at `auto` rate.

    It owns the forecast, and the energy that each block has had. `margin_db` sizes first transmissions for less SNR.
    """

    def __init__(
        self, block_size: int, ladder: ModulationLadder, timing: Timing, margin_db: float = 0, memory: int = 1
    ) -> None:
        super().__init__(block_size, ladder, timing, memory)
        self._margin = 10 ** (margin_db / 10)
        self._share_kept = 1.0  # of the capacity, after the margin
        self._whole_block = 3 * block_size  # in coded bits
        # The symbols that a first transmission may have, with each modulation.
        self._limits = {
            modulation: (
                symbols_per_block(block_size, HIGHEST_RATE, modulation.bits),
                symbols_per_block(block_size, LOWEST_RATE, modulation.bits),
            )
            for modulation in ladder.modulations
        }
        self.shortest = min(fewest for fewest, _ in self._limits.values())
        self._forecast = Forecast()
        self._has_varied = False
        self._steady_symbols = 0  # received before that; the forecast learns of them all at once
        self._totals: dict[int, _BlockTotals] = {}

    def observe(self, soft: SoftBits) -> None:
        symbols = soft.symbols
        coded_bits = soft.coded_bits
        for block, estimate in enumerate(soft.estimates, soft.header.block):
            self.observe_noise(estimate.last_variance)
            if self._has_varied:
                self._update_forecast(symbols, estimate.capacity)
            else:
                self._steady_symbols += symbols

            energy = coded_bits * energy_of(estimate.capacity * symbols / coded_bits)
            if soft.header.offset:
                self._totals[block].coded_bits += coded_bits
                self._totals[block].energy += energy
            else:
                self._totals[block] = _BlockTotals(coded_bits, energy)
                self._totals.pop(block - _STALE_BLOCKS, None)

    def _update_forecast(self, symbols: int, capacity: float) -> None:
        block_time = self._block_time
        lag = _LAG_IN_ROUND_TRIPS * self._round_trip.at(round(block_time))
        memory = _MEMORY_BLOCKS * block_time + _MEMORY_LAGS * lag
        self._forecast.learn(min(symbols, round(memory)), capacity, self._latest, lag=lag, memory=memory)

    def observe_noise(self, variance: float) -> None:
        is_new = variance != self._variance
        if is_new and not (self._has_varied or math.isnan(self._variance)):
            self._has_varied = True
            self._update_forecast(max(self._steady_symbols, 1), self._latest)
        super().observe_noise(variance)
        if is_new and self._margin > 1:
            self._share_kept = self._ladder.capacity(variance * self._margin) / self._latest

    def worth(self, first_block: int, capacities: list[float]) -> list[float]:
        informations = []
        for block, capacity in enumerate(capacities, first_block):
            totals = self._totals[block]
            has_repeats = totals.coded_bits > self._whole_block
            informations.append(
                min(capacity, information_of(totals.energy, self._whole_block)) if has_repeats else capacity
            )
        return informations

    def first_transmission(self, longest: float = math.inf, repair_rounds: float = math.inf) -> Length:
        """Choose the next first transmission.

        Where there is time for few `repair_rounds`, or none, it carries some of what they would have added.
        """
        capacity = self._expected_capacity(_FORECAST_BIAS_SIGMAS) * self._share_kept
        modulation = self._ladder.modulation_for(capacity)
        fewest, most = self._limits[modulation]
        pieces = _PIECES_IN_ADVANCE[int(repair_rounds)] if repair_rounds < len(_PIECES_IN_ADVANCE) else 0
        information = self._required_information + pieces * self._piece * self._block_size
        symbols = max(self._symbols_to_raise(0, information, capacity, modulation), fewest)
        return Length(max(int(min(symbols, most, longest)), 1), modulation)

    @property
    def steady_blocks(self) -> int:
        is_steady = self._usual == self._latest and not math.isnan(self._variance)
        return self._blocks_to_revision if is_steady else 0

    @property
    def _block_time(self) -> float:
        return self._block_size / self._usual

    def _should_have_decoded(self, window: list[float], level: float) -> bool:
        """Blame the overhead for a failure, unless a fade anywhere in the window explains it."""
        return min(window) * (1 + self._piece) > self._required_information

    def _repair_sizes(self, shortfalls: list[Shortfall], earlier_rounds: int) -> tuple[list[int], Modulation]:
        modulation = self._ladder.modulation_for(self._expected_capacity(_FORECAST_BIAS_SIGMAS))
        bias_drop = _BIAS_DROP_PER_REPAIR + _BIAS_DROP_WITH_DELAY * (1 - 1 / self._round_trip_penalty)
        first_length = self.first_transmission().symbols
        most_a_block = _MOST_TRANSMISSIONS_A_REPAIR * most_symbols(self._block_size, modulation.bits)
        room = _MOST_CODED_BITS_A_ROUND // modulation.bits
        sizes = []
        for block, received, wanted in shortfalls:
            totals = self._totals[block]
            capacity = min(
                self._expected_capacity(_FORECAST_BIAS_SIGMAS - bias_drop * (totals.repair_rounds + 1)), modulation.bits
            )
            size = min(self._symbols_to_raise(received, wanted, capacity, modulation), most_a_block, room)
            if self._has_varied:  # a deep fade may be over before a long repair has been sent
                size = min(size, first_length * 2**totals.repair_rounds)
            if size:
                totals.repair_rounds += 1
            room -= size
            sizes.append(size)
        return sizes, modulation

    def _expected_capacity(self, bias_sigmas: float) -> float:
        if not self._has_varied:
            return self._latest
        mean, deviation = self._forecast.given(self._latest)
        return min(
            max(mean + bias_sigmas * deviation, _LEAST_SHARE_OF_FORECAST * mean), self._ladder.modulations[-1].bits
        )

    def _symbols_to_raise(self, received: float, wanted: float, capacity: float, modulation: Modulation) -> int:
        """Return the symbols that raise a block's information from one value to the other, on a channel of this
        capacity.
        """
        whole = self._whole_block
        symbols = (wanted - received) / capacity
        needs_repeats = wanted / capacity * modulation.bits > whole
        if needs_repeats:
            lacking_energy = whole * (energy_of(wanted / whole) - energy_of(received / whole))
            symbols = max(symbols, lacking_energy / (modulation.bits * energy_of(capacity / modulation.bits)))
        return max(math.ceil(symbols), 0)
