"""One fade under each recovery mode, side by side: python demos/fade_recovery.py"""

from transceiver import run_link

print("A 4 dB fade over blocks 40 to 42 of 100, at Eb/N0 0.3 dB\n")
print(f"{'recovery':12}{'blocks lost':>12}{'correct rate':>16}{'requests':>10}{'worst latency':>15}")
for recovery in ("none", "resync", "retransmit", "repeat"):
    run = run_link(ebn0=0.3, fade=[(40, 3, 4)], blocks=100, recovery=recovery)
    requests = run.resyncs + run.retransmissions + run.repairs
    print(f"{recovery:12}{run.block_errors:12}{run.correct_rate:16.4f}{requests:10}{run.latency_blocks.max:8} blocks")
