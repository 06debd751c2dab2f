"""Effective rate against SNR for each way to recover: python demos/rate_vs_snr.py [PICTURE] [BLOCKS]

It needs the plot extra, and takes a few minutes.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from channel import bpsk_capacity, gaussian_capacity
from transceiver import run_link

picture = sys.argv[1] if len(sys.argv) > 1 else "rate_vs_snr.png"
blocks = int(sys.argv[2]) if len(sys.argv) > 2 else 200
ESN0_DB = [-7, -6, -5.5, -5.2, -5, -4.9, -4.8, -4, -3, -1, 1]
SCHEMES = {
    "resync, rate 1/3": {"recovery": "resync"},
    "retransmit, rate 1/3": {"recovery": "retransmit", "retries": 3},  # few, or hopeless points take long
    "repeat, rate 1/3": {"recovery": "repeat"},
    "repeat, rate auto": {"rate": "auto"},
}

WIDE_ESN0_DB = range(-25, 26, 5)

figure = Figure(figsize=(11, 4.6), layout="constrained")
panel = figure.add_subplot(1, 2, 1, xlabel="Es/N0 (dB)", ylabel="correct payload bits a symbol", title="T=8000, w=3")
grid = np.linspace(ESN0_DB[0], ESN0_DB[-1])
panel.plot(grid, [bpsk_capacity(db) for db in grid], color="black", label="BPSK capacity")

print(f"{'scheme':22}{'Es/N0':>7}{'rate':>8}{'of capacity':>13}{'p99 latency':>13}{'requests/100 blocks':>21}")
for (name, options), look in zip(SCHEMES.items(), ("s:", "x-.", "^--", "o-"), strict=True):
    runs = [run_link(esn0=db, blocks=blocks, **options) for db in ESN0_DB]
    panel.plot(ESN0_DB, [run.correct_rate for run in runs], look, fillstyle="none", label=name)
    for db, run in zip(ESN0_DB, runs, strict=True):
        requests = 100 * (run.resyncs + run.retransmissions + run.repairs) / run.blocks
        share = run.share_of_capacity
        print(f"{name:22}{db:7}{run.correct_rate:8.3f}{share:13.1%}{run.latency_blocks.p99:13}{requests:21.1f}")

wide = figure.add_subplot(1, 2, 2, xlabel="Es/N0 (dB)", ylabel="share of Shannon's capacity, %", ylim=(60, 100))
wide.set_title("near-capacity-2, with the rate and the modulation auto")
for redundancy, look in (("pairs", "o-"), ("repetition", "s:")):
    options = {"preset": "near-capacity-2", "modulation": "auto", "redundancy": redundancy, "blocks": blocks}
    shares = [100 * run_link(esn0=db, **options).correct_rate / gaussian_capacity(db) for db in WIDE_ESN0_DB]
    wide.plot(WIDE_ESN0_DB, shares, look, fillstyle="none", label=redundancy)
    print(f"{redundancy:22}", *(f"{db} dB: {share:.1f}%" for db, share in zip(WIDE_ESN0_DB, shares, strict=True)))

for axes in (panel, wide):
    axes.grid(alpha=0.3)
    axes.legend()
figure.savefig(picture, dpi=130)
