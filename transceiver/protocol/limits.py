"""This module defines the sizes that both ends hold each other to. docs/wire.md has the same numbers."""

from ..decoder.decoder_config import MAX_WINDOW

MAX_FAILURES = 64
MAX_FEEDBACK_DELAY = 1024  # blocks
_MAX_DELAYED_BITS = 1 << 24
_MAX_PIECE_BLOCKS = 6  # no repair has more than this many times T coded bits, nor any transmission without pairs
# A first transmission with pairs may be long enough for -27 dB, as far as its samples fit one message.
_MAX_BLOCKS_WITH_PAIRS = 512
_MAX_BITS_WITH_PAIRS = 1 << 21
# Larger batches spread the cost of Python over more blocks, and waste more drafts at a failure.
_BATCH_BITS = 128_000
_MAX_BATCH = 128


def batch_blocks(block_size: int, *, large: bool = False) -> int:
    """Return how many blocks are handled at a time. A `large` batch is too much for one message over TCP."""
    bits = 2 * _BATCH_BITS if large else _BATCH_BITS
    return min(max(bits // block_size, 2), _MAX_BATCH)


def max_feedback_delay(block_size: int) -> int:
    return min(MAX_FEEDBACK_DELAY, _MAX_DELAYED_BITS // block_size)


def most_outstanding(block_size: int) -> int:
    """Return the most blocks that a transmitter may be asked to keep."""
    return MAX_WINDOW + MAX_FAILURES + max_feedback_delay(block_size) + 3 * batch_blocks(block_size)


def most_symbols(block_size: int, bits_a_symbol: int) -> int:
    """Return the most symbols that a repair may have, or a first transmission without pairs."""
    return -(-_MAX_PIECE_BLOCKS * block_size // bits_a_symbol)


def most_symbols_with_pairs(block_size: int, bits_a_symbol: int) -> int:
    """Return the most symbols that a first transmission with pairs may have."""
    coded_bits = min(_MAX_BLOCKS_WITH_PAIRS * block_size, _MAX_BITS_WITH_PAIRS)
    return max(coded_bits // bits_a_symbol, most_symbols(block_size, bits_a_symbol))


def blocks_under_one_header(batch: int, block_size: int, symbols: int, bits_a_symbol: int) -> int:
    """Return how many transmissions of this length may go together. Long ones take the room of several."""
    return min(max(batch * most_symbols(block_size, bits_a_symbol) // symbols, 1), batch)
