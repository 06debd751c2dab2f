"""This module defines the sizes that both ends hold each other to. docs/wire.md has the same numbers."""

from ..decoder.decoder_config import MAX_WINDOW

MAX_FAILURES = 64
MAX_FEEDBACK_DELAY = 1024  # blocks
_MAX_DELAYED_BITS = 1 << 24
_MAX_PIECE_BLOCKS = 6  # no transmission has more than this many times T coded bits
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
    """Return the most symbols that one transmission may have."""
    return -(-_MAX_PIECE_BLOCKS * block_size // bits_a_symbol)
