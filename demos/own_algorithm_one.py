"""The paper's Algorithm 1 as a schedule of your own: python demos/own_algorithm_one.py

It counts exactly as `--schedule paper` does, so it is the place to start a variation from.
"""

from transceiver import sweep
from transceiver.schedules import Extend, Schedule


class AlgorithmOne(Schedule):
    def decode(self, window):
        for block in window.blocks:
            if window.is_extended:
                window.clear(block)
            else:
                window.clear_information(block)
        for _ in range(20):
            for block in [*window.blocks, *reversed(window.blocks)]:
                window.visit(block)
        if window.can_extend and any(window.mean_abs_llr(block) < 10 for block in window.blocks[:3]):
            return Extend()
        return None


if __name__ == "__main__":
    options = {"block_size": 500, "window": 6, "max_window": 12, "ebn0": 0.4, "blocks": 50, "frames": 10}
    for row in sweep(schedule=[AlgorithmOne, "paper"], **options):
        print(f"{row['schedule'][:12]:12} {row['bit_errors']} bit errors, mean window {row['mean_window']:.3f}")
