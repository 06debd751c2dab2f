"""Bits a symbol against Es/N0, beside DVB-S2 and S2X: python demos/against_dvb.py [PICTURE] [BLOCKS]

It needs the plot extra, and takes about two minutes.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from channel import gaussian_capacity
from transceiver import run_link

# Each mode's ideal Es/N0 in dB for quasi-error-free operation on AWGN, and its bits a symbol, with 64,800-bit frames.
# From ETSI EN 302 307-1 and -2, as transcribed in CNES/opensand and harrison-caudill/pylink.
# fmt: off
S2 = [
    (-2.35, 0.490), (-1.24, 0.656), (-0.3, 0.789), (1, 0.989), (2.23, 1.188), (3.1, 1.322), (4.03, 1.487),
    (4.68, 1.587), (5.18, 1.655), (5.5, 1.780), (6.2, 1.766), (6.42, 1.789), (6.62, 1.981), (7.91, 2.228),
    (8.97, 2.637), (9.35, 2.479), (10.21, 2.967), (10.69, 2.646), (10.98, 2.679), (11.03, 3.166), (11.61, 3.300),
    (12.73, 3.703), (12.89, 3.523), (13.13, 3.567), (13.64, 3.952), (14.28, 4.120), (15.69, 4.398), (16.05, 4.453),
]
S2X = [
    (-2.03, 0.568), (0.22, 0.889), (1.45, 1.089), (4.73, 1.647), (5.13, 1.714), (5.97, 1.972), (6.12, 1.896),
    (6.55, 2.105), (6.84, 2.193), (7.02, 2.062), (7.41, 2.370), (7.49, 2.145), (7.51, 2.282), (7.8, 2.370),
    (8.1, 2.458), (8.38, 2.525), (8.43, 2.635), (9.27, 2.746), (9.71, 2.856), (10.65, 3.077), (11.1, 3.290),
    (11.75, 3.510), (11.99, 3.387), (12.17, 3.621), (13.05, 3.841), (13.98, 4.206), (14.81, 4.339), (15.47, 4.603),
    (15.87, 4.735), (16.55, 4.934), (16.98, 5.066), (17.24, 5.242), (17.73, 5.163), (18.1, 5.417), (18.53, 5.356),
    (18.59, 5.593), (18.84, 5.769), (19.57, 5.901),
]
# fmt: on
picture = sys.argv[1] if len(sys.argv) > 1 else "against_dvb.png"
blocks = int(sys.argv[2]) if len(sys.argv) > 2 else 300

grid = sorted({*range(-5, 26), *(db for db, _ in S2 + S2X)})
runs = {db: run_link(modulation="auto", preset="near-capacity", esn0=db, blocks=blocks) for db in grid}
paper_grid = [-5.2, -5, -4.8, -4, 25]
paper = [run_link(esn0=db, blocks=blocks, recovery="retransmit", retries=3).correct_rate for db in paper_grid]

print(f"wrong blocks: {sum(run.block_errors for run in runs.values())}")
for name, modes in ("DVB-S2", S2), ("DVB-S2X", S2X):
    ratios = {db: runs[db].correct_rate / bits for db, bits in sorted(modes, key=lambda mode: mode[1])}
    ahead, closest = sum(runs[db].correct_rate > bits for db, bits in modes), min(ratios, key=ratios.get)
    print(f"{name}: above {ahead} of {len(modes)} modes; {ratios[closest]:.1%} of the closest, at {closest} dB")
shares = {db: run.correct_rate / run.gaussian_capacity for db, run in runs.items() if db >= 0}
least = min(shares, key=shares.get)
print(f"of log2(1 + SNR), from 0 dB: {shares[least]:.1%} (at {least} dB) to {max(shares.values()):.1%}")

figure = Figure(figsize=(8, 5), layout="constrained")
panel = figure.add_subplot(xlabel="Es/N0 (dB)", ylabel="correct payload bits a symbol", xlim=(-5.5, 25), ylim=(0, 8.5))
line = np.linspace(-5.5, 25)
panel.plot(line, [gaussian_capacity(db) for db in line], color="black", linewidth=1, label="log2(1 + SNR)")
panel.plot(grid, [runs[db].correct_rate for db in grid], linewidth=2, label="--modulation auto --preset near-capacity")
panel.plot(*zip(*S2X, strict=True), "^", color="C1", markersize=4, label="DVB-S2X modes")
panel.plot(*zip(*S2, strict=True), "s", color="C2", markersize=4, fillstyle="none", label="DVB-S2 modes")
panel.plot(paper_grid, paper, "--", color="C3", label="the paper's retransmission, BPSK at rate 1/3")
panel.grid(alpha=0.3)
panel.legend()
figure.savefig(picture, dpi=130)
