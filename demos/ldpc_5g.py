"""Measure 5G NR's LDPC code at rate 1/3, with BPSK over AWGN: python demos/ldpc_5g.py OUTPUT.csv [K [EB/N0 ...]]

It needs Sionna 2 (pip install sionna-no-rt), which transceiver itself does not. `ldpc-5g.csv` has its counts, and
`transceiver plot --reference` draws them. Rows are added to OUTPUT.csv as each point ends.

The decoder is exact belief propagation, with up to 100 flooding iterations. That is several times what a receiver
spends, so it errs on the LDPC code's side. A block stops sooner only if five iterations have changed none of its bits.
"""

import csv
import sys
from pathlib import Path

import torch
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

POINTS = {3072: (0.0, 0.1, 0.2), 8448: (-0.1, 0.0, 0.1)}
ITERATIONS = 100
ITERATIONS_A_LOOK = 5
BITS_A_BATCH = 35_000
ENOUGH_BLOCK_ERRORS = 25
MOST_BITS = 4_000_000
COLUMNS = ("label", "k", "iterations", "ebn0_db", "blocks", "block_errors", "bit_errors", "ber", "bler")


def decode(decoder: LDPC5GDecoder, logits: torch.Tensor) -> torch.Tensor:
    decided, messages = decoder(logits)
    running = torch.arange(len(logits))
    for _ in range(ITERATIONS // ITERATIONS_A_LOOK - 1):
        bits, messages = decoder(logits[running], msg_v2c=messages)
        has_changed = (bits != decided[running]).any(dim=1)
        decided[running] = bits
        running = running[has_changed]
        messages = messages[has_changed]
        if not len(running):
            break
    return decided


def measure(k: int, ebn0_db: float) -> dict[str, object]:
    encoder = LDPC5GEncoder(k, 3 * k)
    decoder = LDPC5GDecoder(encoder, num_iter=ITERATIONS_A_LOOK, cn_update="boxplus", return_state=True)
    generator = torch.Generator().manual_seed(k + round(1000 * ebn0_db))
    variance = 1 / (2 * 10 ** (ebn0_db / 10) / 3)
    batch = BITS_A_BATCH // k
    blocks = block_errors = bit_errors = 0
    while block_errors < ENOUGH_BLOCK_ERRORS and blocks * k < MOST_BITS:
        bits = torch.randint(0, 2, (batch, k), generator=generator).float()
        symbols = 1 - 2 * encoder(bits)
        received = symbols + variance**0.5 * torch.randn(symbols.shape, generator=generator)
        logits = -2 * received / variance  # Sionna's sign: ln P(1)/P(0)
        wrong = (decode(decoder, logits) != bits).sum(dim=1)
        blocks += batch
        block_errors += int((wrong > 0).sum())
        bit_errors += int(wrong.sum())
    rates = (f"{bit_errors / (blocks * k):.3g}", f"{block_errors / blocks:.3g}")
    values = (f"5G NR LDPC, K = {k}", k, ITERATIONS, ebn0_db, blocks, block_errors, bit_errors, *rates)
    return dict(zip(COLUMNS, values, strict=True))


def main(output: str, k: str = "", *ebn0s: str) -> None:
    for size in [int(k)] if k else POINTS:
        for ebn0_db in map(float, ebn0s or POINTS[size]):
            with torch.no_grad():
                row = measure(size, ebn0_db)
            is_new = not Path(output).exists()
            with open(output, "a", newline="") as file:
                writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
                if is_new:
                    writer.writeheader()
                writer.writerow(row)
            print(row)


if __name__ == "__main__":
    main(*sys.argv[1:])
