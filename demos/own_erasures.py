"""Find the code's threshold on the binary erasure channel: python demos/own_erasures.py [BLOCK_SIZE]

At rate 1/3 no code survives more than 2/3 of its bits being erased. With large blocks, the paper's stops near 0.655.
"""

import sys
from functools import partial

from transceiver import run_link


def erasures(transmission, share):
    kept = transmission.rng.random(transmission.llrs.shape) >= share
    return transmission.llrs * kept


if __name__ == "__main__":
    block_size = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    decodes = 0.63
    fails = 2 / 3
    for _ in range(5):
        share = (decodes + fails) / 2
        channel = partial(erasures, share=share)
        run = run_link(
            channel=channel, ebn0="inf", block_size=block_size, window=5, iterations=100, recovery="none", blocks=6
        )
        print(f"{share:.4f} erased: BER {run.ber:.4f}")
        if run.ber < 1e-3:
            decodes = share
        else:
            fails = share
    print(f"the threshold is between {decodes:.3f} and {fails:.3f}")
