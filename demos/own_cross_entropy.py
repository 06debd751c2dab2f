"""Stop iterating when the window's extrinsic LLRs stop changing: python demos/own_cross_entropy.py

This is Hagenauer's cross-entropy rule for turbo codes, applied to the front half of the window.
"""

import numpy as np

from transceiver import sweep
from transceiver.schedules import Schedule


class CrossEntropyStop(Schedule):
    def __init__(self, limit=1e-3):
        self.limit = limit

    def decode(self, window):
        for block in window.blocks:
            window.clear_information(block)
        front = window.blocks[: len(window.blocks) // 2]
        before = 0
        for _ in range(20):
            for block in [*window.blocks, *reversed(window.blocks)]:
                window.visit(block)
            # Decoder 1 reads u in the order of the decision LLRs, so its extrinsics line up with them.
            extrinsics = np.array([window.extrinsics(block)[0, 0] for block in front])
            llrs = np.array([window.llrs(block) for block in front])
            if np.mean((extrinsics - before) ** 2 / np.exp(np.abs(llrs))) < self.limit:
                return
            before = extrinsics


if __name__ == "__main__":
    schedules = ["paper", CrossEntropyStop(1e-3), CrossEntropyStop(1e-6)]
    for row in sweep(schedule=schedules, block_size=500, window=6, ebn0=1.0, blocks=50, frames=10):
        name = row["schedule"].partition("@")[0]
        print(f"{name:30} {row['bit_errors']} bit errors, {row['mean_iterations']:.1f} iterations")
