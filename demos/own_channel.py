"""The codec with a channel of your own, here one that erases symbols: python demos/own_channel.py"""

import numpy as np

from transceiver import Code, DecoderConfig, decode, encode

code, rng = Code(block_size=2000), np.random.default_rng(1)
bits = rng.integers(0, 2, (22, code.block_size))
symbols = 1 - 2.0 * encode(bits, code)

print("At rate 1/3, no code survives more than 66.7% erasures.")
for erased in (0.55, 0.60, 0.63, 0.66):
    llrs = np.where(rng.random(symbols.shape) < erased, 0, 20 * symbols)
    decoded = decode(llrs, code, DecoderConfig(window=5))
    # The last two blocks are only there for the others to look ahead to.
    print(f"{erased:.0%} erased: BER {np.mean(decoded[:-2] != bits[:-2]):.4f}")
