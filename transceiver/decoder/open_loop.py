"""This module decodes a stream that has no feedback, up to its last block."""

from collections.abc import Iterable, Iterator

import numpy as np

from .algorithms.slide import Arrivals
from .sliding import Decision, SlidingWindowDecoder

_AT_A_TIME = 16
ERASED_BLOCK = Arrivals(np.zeros((1, 0), np.float32), np.zeros(1))
KNOWN_ZERO_BLOCK = ERASED_BLOCK._replace(padding=True)  # after the end of a terminated frame


def decode_segment(decoder: SlidingWindowDecoder, first: int, segment: Iterable[Arrivals]) -> Iterator[Decision]:
    """Decide every block of a run that starts at `first` in the zero superstate."""
    decoder.restart(first)
    for samples, gains, padding, pairs in segment:
        start = decoder.window_end
        while decoder.window_end - start < len(samples):
            used = decoder.window_end - start
            yield from decoder.decode(Arrivals(samples[used:], gains[used:], padding, pairs), limit=_AT_A_TIME)
    end = decoder.window_end
    while decoder.target < end:
        yield from decoder.decode(ERASED_BLOCK, limit=end - decoder.target)
