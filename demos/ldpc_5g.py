"""Measure 5G NR's LDPC code at rate 1/3, with BPSK over AWGN: python demos/ldpc_5g.py OUTPUT.csv [K [EB/N0 ...]]

The parity-check matrix comes from Sionna 2 (pip install sionna-no-rt), which transceiver itself does not need.
`ldpc-5g.csv` has the counts, and `transceiver plot --reference` draws them. Rows are added as each point ends.

The decoder is exact belief propagation in double precision, with up to 100 flooding iterations. That is several times
what a receiver spends, so it errs on the LDPC code's side. The code is linear and the decoder symmetric, so the word
of all zeros stands for any, and a block stops as soon as it has reached that word.
"""

import csv
import sys
from pathlib import Path

import numba
import numpy as np
from sionna.phy.fec.ldpc import LDPC5GEncoder

POINTS = {3072: (0.0, 0.1, 0.2, 0.25, 0.3, 0.35), 8448: (-0.1, 0.0)}
ITERATIONS = 100
LANES = 16  # blocks that are decoded side by side
SUREST = 1 - 1e-9  # of a check's tanh, which caps its LLR near 21
ENOUGH_BLOCK_ERRORS = 50
MOST_BITS = 200_000_000
COLUMNS = ("label", "k", "iterations", "ebn0_db", "blocks", "block_errors", "bit_errors", "ber", "bler")


def code_of(k):
    """Return the checks that a rate of 1/3 leaves, and which bits are sent and which are known filler."""
    encoder = LDPC5GEncoder(k, 3 * k)
    k_with_filler = int(encoder.k_ldpc)
    filler = np.arange(k, k_with_filler)
    sent = np.delete(np.arange(int(encoder.n_ldpc)), filler)[2 * int(encoder.z) :][: 3 * k]
    bits = sent[-1] + 1
    return encoder.pcm.tocsr()[: bits - k_with_filler, :bits], sent, filler


@numba.njit(error_model="numpy", fastmath=True)
def iterate(starts, bits, channel, beliefs, to_bits):
    """Run one flooding iteration. Every message is the odds P(0)/P(1), with a lane for each block."""
    updated = channel.copy()
    tanhs = np.empty((32, LANES))
    before = np.empty((32, LANES))
    running = np.empty(LANES)
    for check in range(len(starts) - 1):
        first = starts[check]
        degree = starts[check + 1] - first
        running[:] = 1
        for i in range(degree):
            belief = beliefs[bits[first + i]]
            message = to_bits[first + i]
            for lane in range(LANES):
                tanhs[i, lane] = (belief[lane] - message[lane]) / (belief[lane] + message[lane])
                before[i, lane] = running[lane]
                running[lane] *= tanhs[i, lane]
        running[:] = SUREST
        for i in range(degree - 1, -1, -1):
            belief = updated[bits[first + i]]
            message = to_bits[first + i]
            for lane in range(LANES):
                others = before[i, lane] * running[lane]
                running[lane] *= tanhs[i, lane]
                message[lane] = (1 + others) / (1 - others)
                belief[lane] *= message[lane]
    beliefs[:] = np.minimum(np.maximum(updated, 1e-150), 1e150)


def measure(k, ebn0_db):
    checks, sent, filler = code_of(k)
    rng = np.random.default_rng([k, round(1000 * (ebn0_db + 10))])
    variance = 1 / (2 * 10 ** (ebn0_db / 10) / 3)
    channel = np.ones((checks.shape[1], LANES))
    channel[filler] = 1e9
    beliefs = channel.copy()
    to_bits = np.ones((checks.nnz, LANES))
    ages = np.zeros(LANES, int)
    is_idle = np.ones(LANES, bool)
    blocks = 0
    block_errors = 0
    bit_errors = 0
    while True:
        # Every block that is begun is finished, or the slow ones, which fail, would be counted too seldom.
        if block_errors < ENOUGH_BLOCK_ERRORS and blocks * k < MOST_BITS:
            for lane in np.flatnonzero(is_idle):
                channel[sent, lane] = np.exp(2 * rng.normal(1, variance**0.5, len(sent)) / variance)
                beliefs[:, lane] = channel[:, lane]
                to_bits[:, lane] = 1
                ages[lane] = 0
                blocks += 1
            is_idle[:] = False
        elif is_idle.all():
            break
        iterate(checks.indptr, checks.indices, channel, beliefs, to_bits)
        ages += 1
        has_ended = ~is_idle & ((beliefs.min(axis=0) > 1) | (ages == ITERATIONS))
        wrong = (beliefs[:k, has_ended] <= 1).sum(axis=0)
        block_errors += int((wrong > 0).sum())
        bit_errors += int(wrong.sum())
        is_idle |= has_ended
    rates = (f"{bit_errors / (blocks * k):.3g}", f"{block_errors / blocks:.3g}")
    values = (f"5G NR LDPC, K = {k}", k, ITERATIONS, ebn0_db, blocks, block_errors, bit_errors, *rates)
    return dict(zip(COLUMNS, values, strict=True))


def main(output, k="", *ebn0s):
    for size in [int(k)] if k else POINTS:
        for ebn0_db in map(float, ebn0s or POINTS[size]):
            row = measure(size, ebn0_db)
            is_new = not Path(output).exists()
            with open(output, "a", newline="") as file:
                writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
                if is_new:
                    writer.writeheader()
                writer.writerow(row)
            print(row, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
