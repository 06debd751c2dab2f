"""A window that shifts back when its target looks weak: python demos/own_shift_back.py

A stall may begin with a block that has already been decided. `look_back` keeps such blocks in `window.past`, where a
schedule can decode them afresh, with the newer blocks to help. That costs iterations, and no latency.
"""

from transceiver import sweep
from transceiver.schedules import Schedule


class ShiftBack(Schedule):
    def decode(self, window):
        for block in window.blocks:
            window.clear_information(block)
        self.iterate(window, window.blocks)
        if window.past and window.mean_abs_llr(window.blocks[0]) < 15:
            wider = [*window.past, *window.blocks]
            for block in wider:
                window.clear(block)
            self.iterate(window, wider)

    def iterate(self, window, blocks):
        for _ in range(20):
            for block in [*blocks, *reversed(blocks)]:
                window.visit(block)


if __name__ == "__main__":
    for row in sweep(schedule=ShiftBack, look_back=[0, 2], block_size=500, window=3, ebn0=0.5, blocks=100, frames=30):
        print(f"look back {row['look_back']}: BLER {row['bler']:.3f}, {row['mean_iterations']:.1f} iterations")
