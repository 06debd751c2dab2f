"""This module defines the transmitter's side of a link's options: what is sent, at what rate, and for how long."""

from dataclasses import dataclass
from fractions import Fraction

from ..base.errors import UsageError, require, require_within
from ..code.braided_code import MAX_SEED
from ..code.choices import REDUNDANCIES

LOWEST_RATE = Fraction(1, 6)
HIGHEST_RATE = Fraction(7, 8)
AUTO = "auto"
# Of the modulations that users can name.
BITS_A_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}


def symbols_per_block(block_size: int, rate: Fraction, bits_a_symbol: int = 1) -> int:
    """Return the length of a first transmission. The last symbol is filled with the coded bits that come next."""
    return -(-round(block_size / rate) // bits_a_symbol)


def parse_rate(text: str) -> Fraction:
    try:
        require(len(text) < 40 and "e" not in text.lower(), "")
        rate = Fraction(text)
    except (ValueError, ZeroDivisionError):
        raise UsageError(f"rate must be a fraction such as 1/2, or auto, not {text!r}") from None
    require(LOWEST_RATE <= rate <= HIGHEST_RATE, f"rate must be between {LOWEST_RATE} and {HIGHEST_RATE}, not {text}")
    return rate


@dataclass(frozen=True, kw_only=True)
class StreamConfig:
    """This says what is sent: at what rate, from which seed, for how long, and how fast."""

    rate: str = "1/3"
    seed: int = 1
    blocks: int | None = None
    duration: float | None = None  # seconds
    bitrate: float | None = None  # payload bits a second
    modulation: str = "bpsk"
    redundancy: str | None = None  # what follows a block's 3T coded bits; None leaves that to the receiver

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", str(self.fixed_rate or AUTO))
        names = ", ".join(BITS_A_SYMBOL)
        require(
            self.modulation in (*BITS_A_SYMBOL, AUTO), f"modulation must be {names} or auto, not {self.modulation!r}"
        )
        require(
            self.modulation != AUTO or self.rate == AUTO, "--modulation auto chooses the rate too: leave out --rate"
        )
        require(
            self.redundancy in (None, *REDUNDANCIES),
            f"redundancy must be {' or '.join(REDUNDANCIES)}, not {self.redundancy!r}",
        )
        require_within("seed", self.seed, 0, MAX_SEED)
        if self.blocks is not None:
            require_within("blocks", self.blocks, 1, 10**12)
        for name, value in (("duration", self.duration), ("bitrate", self.bitrate)):
            require(value is None or 1e-9 <= value <= 1e15, f"{name} must be a positive, finite number, not {value}")

    @property
    def fixed_rate(self) -> Fraction | None:
        return None if self.rate == AUTO else parse_rate(self.rate)

    @property
    def nominal_rate(self) -> float | None:
        """Return the rate in information bits a symbol."""
        rate = self.fixed_rate
        return None if rate is None else float(rate * BITS_A_SYMBOL[self.modulation])

    @property
    def is_papers(self) -> bool:
        """Return whether this is BPSK with no parity left out."""
        return self.modulation == "bpsk" and (self.fixed_rate or 1) <= Fraction(1, 3)

    @property
    def most_bits_a_symbol(self) -> int:
        """Count the coded bits in a symbol of the largest constellation that the link may use."""
        return BITS_A_SYMBOL.get(self.modulation, max(BITS_A_SYMBOL.values()))

    def shortest_transmission(self, block_size: int) -> int:
        """Return the symbols in a block's first transmission, or the fewest if they vary."""
        return symbols_per_block(block_size, self.fixed_rate or HIGHEST_RATE, self.most_bits_a_symbol)
