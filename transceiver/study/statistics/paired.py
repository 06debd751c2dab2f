"""This module compares two points frame by frame.

Frames of one seed and number have the same data and noise at every point. So a frame that is wrong at only one of two
points says which is better, even where their two intervals overlap.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..results.batch import Batch
from ..results.overlaps import distinct
from ..sweeps.point import point_id


class Comparison(NamedTuple):
    """This says how one point fared against another, on the frames that both ran."""

    point: str  # the other one
    frames: int
    cured: int  # wrong there, and right here
    harmed: int  # right there, and wrong here
    p_value: float


def exact_paired_test(cured: int, harmed: int) -> float:
    """Return the chance of so uneven a split, either way, if each frame that differs were a coin's toss (McNemar)."""
    differing = cured + harmed
    ways = 1  # of choosing k of them
    tail = 0
    for k in range(min(cured, harmed) + 1):
        tail += ways
        ways = ways * (differing - k) // (k + 1)
    return float(min(2 * tail / 2**differing, 1))


_Noise = tuple[int, str]  # a seed, and in results format 1 the key on which the noise depended too


def _frames_and_errors(batches: Sequence[Batch]) -> tuple[dict[_Noise, list[range]], set[tuple[_Noise, int]]]:
    frames = defaultdict(list)
    wrong = set()
    for batch in distinct(batches):
        noise = (batch.seed, batch.noise_key)
        frames[noise].append(batch.frames)
        wrong |= {(noise, bad.frame) for bad in batch.error_frames}
    return frames, wrong


def _common(ours: list[range], theirs: list[range]) -> list[range]:
    """Return the frames that lie in both lists, neither of which overlaps itself."""
    edges = sorted((edge, step) for each in ours + theirs for edge, step in ((each.start, 1), (each.stop, -1)))
    common = []
    depth = 0
    for (edge, step), (next_edge, _) in pairwise(edges):
        depth += step
        if depth == 2:
            common.append(range(edge, next_edge))
    return common


def compare_frames(batches: Sequence[Batch], against: Sequence[Batch]) -> Comparison:
    """Compare the batches of one point with those of another."""
    our_frames, our_errors = _frames_and_errors(batches)
    their_frames, their_errors = _frames_and_errors(against)
    common = {noise: _common(frames, their_frames[noise]) for noise, frames in our_frames.items()}

    def count_common(errors: set[tuple[_Noise, int]]) -> int:
        return sum(any(frame in each for each in common.get(noise, ())) for noise, frame in errors)

    cured = count_common(their_errors - our_errors)
    harmed = count_common(our_errors - their_errors)
    frames = sum(len(each) for ranges in common.values() for each in ranges)
    return Comparison(point_id(against[0].key), frames, cured, harmed, exact_paired_test(cured, harmed))
