"""The counts of a few links, one to a line, which must be the same on every processor."""

from transceiver import run_link

FIGURES = ("bit_errors", "block_errors", "raw_ber", "resyncs", "retransmissions", "repairs", "symbols_sent")
LINKS = (
    {"ebn0": 0.4, "recovery": "resync", "fade": "20:2:4"},
    {"ebn0": 1.0, "recovery": "retransmit", "fade": "20:2:4", "max_window": 8},
    {"esn0": -2, "rate": "auto"},
    {"ebn0": 0.4, "recovery": "resync", "fade": "20:2:4", "block_size": 1024, "permutors": "qc"},
)

for arithmetic in ("exact", "int16"):
    for options in LINKS:
        summary = run_link(**{"block_size": 500, **options}, window=6, blocks=60, arithmetic=arithmetic)
        print(arithmetic, options, {name: getattr(summary, name) for name in FIGURES})
