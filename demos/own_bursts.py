"""A Gilbert-Elliott channel, which has a good state and a bad one: python demos/own_bursts.py

Its state lasts from one transmission to the next, and each frame of a sweep gets a fresh copy.
"""

import numpy as np

from transceiver import sweep


class GilbertElliott:
    def __init__(self, good_symbols=20_000, bad_symbols=500):
        self.good_symbols = good_symbols
        self.bad_symbols = bad_symbols
        self.is_bad = False

    def __call__(self, transmission):
        """Erase what is sent in the bad state. Each state lasts for a geometric number of symbols."""
        is_bad = np.empty(len(transmission.llrs), bool)
        start = 0
        while start < len(is_bad):
            length = transmission.rng.geometric(1 / (self.bad_symbols if self.is_bad else self.good_symbols))
            is_bad[start : start + length] = self.is_bad
            start += length
            if start <= len(is_bad):
                self.is_bad = not self.is_bad
        return np.where(is_bad, 0, transmission.llrs)


if __name__ == "__main__":
    options = {"block_size": 500, "window": 6, "ebn0": 1.5, "blocks": 100, "frames": 10}
    for row in sweep(channel=GilbertElliott(), recovery=["none", "resync", "repeat"], **options):
        print(f"{row['recovery']:7} BLER {row['bler']:.3f}, correct rate {row['correct_rate']:.3f}")
