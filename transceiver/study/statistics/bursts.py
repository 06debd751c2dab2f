"""This module computes the paper's diagnostics for a point: bursts (Section IV) and the two-state model (Section
III-B).
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..results.batch import ErrorFrame
from .intervals import Estimate, clustered_rate
from .point_result import PointResult

_EM_STEPS = 200
_MOST_CHANCE_ERRORS = 2000  # in a row, before propagation; any more are too unlikely to matter


def propagation_start(frame: ErrorFrame, frame_blocks: int) -> int | None:
    """Return the block at which a frame's error propagation starts, or None.

    Wrong blocks that go on to the end of the frame are error propagation; any others are a burst.

    The last block alone is no evidence that anything propagated.
    """
    first, length = frame.bursts[-1]
    return first if first + length >= frame_blocks and length > 1 else None


@dataclass(frozen=True)
class BurstStatistics:
    propagation_frames: int
    burst_frames: int  # with bursts but no propagation
    lengths: Counter[int]  # of the bursts in all frames

    @classmethod
    def of(cls, result: PointResult) -> "BurstStatistics":
        frames = result.error_frames
        blocks = result.frame_blocks
        propagating = sum(propagation_start(frame, blocks) is not None for frame in frames)
        lengths = Counter(
            length for frame in frames for first, length in frame.bursts if first != propagation_start(frame, blocks)
        )
        return cls(propagating, len(frames) - propagating, lengths)

    @property
    def largest(self) -> int:
        return max(self.lengths, default=0)

    @property
    def mean(self) -> float:
        return sum(length * times for length, times in self.lengths.items()) / max(self.lengths.total(), 1)


def frames_wrong_by_block(result: PointResult) -> NDArray[np.int64]:
    """Count, for each place in a frame, the frames in which the block there was wrong."""
    bursts = [burst for frame in result.error_frames for burst in frame.bursts]
    counts = np.zeros(max([result.frame_blocks, *(first + length for first, length in bursts)]), np.int64)
    for first, length in bursts:
        counts[first : first + length] += 1
    return counts


@dataclass(frozen=True)
class TwoStateModel:
    p: float  # of a block error in the random-error state
    q: float  # of passing, at any block, into error propagation for good

    @classmethod
    def fit(cls, result: PointResult) -> "TwoStateModel":
        """Fit the model by maximum likelihood, through EM: a run of errors at a frame's end may be chance, propagation
        or both.
        """
        counts = result.counts
        blocks = result.frame_blocks
        starts = (propagation_start(frame, blocks) for frame in result.error_frames)
        tails = Counter(blocks - start for start in starts if start is not None)
        # Propagation that set in at a frame's last block would look like chance, so that block is no trial of q.
        p = max(counts.block_errors - sum(tails.elements()), 0.5) / counts.blocks
        q = 1 / blocks / 2
        for _ in range(_EM_STEPS):
            entries = propagated = 0.0
            for length, times in tails.items():
                chance = np.arange(min(length - 1, _MOST_CHANCE_ERRORS))  # errors before propagation set in
                weights = q * (p * (1 - q)) ** chance
                weights *= times / (weights.sum() + p * (p * (1 - q)) ** (length - 1) or 1)
                entries += float(weights.sum())
                propagated += float(weights @ (length - chance))
            normal = counts.blocks - propagated
            p = min(max(counts.block_errors - propagated, 0) / max(normal, 1), 1)
            q = entries / max(normal + 2 * entries - counts.frames, 1)
        return cls(float(p), float(q))

    def bler(self, frame_blocks: int) -> float:
        """Return the block error rate that equations 4 and 5 predict for frames of this length."""
        tau = np.arange(1, frame_blocks + 1)
        given_start = (self.p * np.maximum(tau - 2, 0) + frame_blocks - tau + 1) / frame_blocks
        return float(given_start @ (self.q * (1 - self.q) ** (tau - 1.0)) + self.p * (1 - self.q) ** frame_blocks)


def simulated_bler(result: PointResult, frame_blocks: int) -> Estimate:
    """Return the block error rate of shorter frames. The start of an unterminated frame is itself such a frame."""
    errors = [
        sum(min(length, frame_blocks - first) for first, length in frame.bursts if first < frame_blocks)
        for frame in result.error_frames
    ]
    return clustered_rate(
        [count for count in errors if count],
        result.counts.frames,
        result.counts.frames * frame_blocks,
        result.propagation_blocks(frame_blocks),
    )
