"""Outside instruments against theory: sudo python demos/real_traffic.py

It needs ping, iperf3 and ip, and takes about a minute. The link is the paper's code at 2 Mb/s.
"""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

SYMBOL_RATE, BLOCK, WINDOW, ROUND_TRIP_MS = 6e6, 8000, 3, 40
BLOCK_MS = 1000 * 3 * BLOCK / SYMBOL_RATE
PACKET_BPS = 1000 * (BLOCK - 32 - 16) / BLOCK_MS  # less each block's CRC and pointer
IPERF = 'ip netns exec "$FAR" iperf3 --server --one-off --daemon; sleep 0.5; iperf3 --client 10.77.0.2 --json --time 10'


def through_link(command, symbol_rate=SYMBOL_RATE):
    """What the command printed, and the link's summary."""
    link = f"--symbol-rate {symbol_rate} --round-trip {ROUND_TRIP_MS}ms --quiet --summary -".split()
    script, environment = Path(__file__).with_name("with_link.sh"), {"TRANSCEIVER": f"{sys.executable} -m transceiver"}
    arguments = [script, *link, "--", "sh", "-c", command]
    run = subprocess.run(arguments, stdout=subprocess.PIPE, text=True, env=os.environ | environment, check=False)
    if run.returncode:
        sys.exit(f"error: `{command}` ended with status {run.returncode} over the link")
    *printed, summary = run.stdout.splitlines()
    return "\n".join(printed), json.loads(summary)


if missing := [tool for tool in ("ping", "iperf3", "ip") if not shutil.which(tool)]:
    sys.exit(f"error: this script needs {' and '.join(missing)}, which it cannot find")

times = re.findall(r"time=([\d.]+)", through_link("ping -c 200 -i 0.0237 10.77.0.2")[0])
theory = ROUND_TRIP_MS + (0.5 + WINDOW) * BLOCK_MS  # a packet waits half a block for the next to start
print(f"ping: median {statistics.median(map(float, times)):.1f} ms of {len(times)}; theory {theory:.1f} ms")

for name, flags, data, headers in ("TCP", "", 1448, 54), ("UDP", "--udp --bitrate 2.2M --length 1400", 1400, 30):
    got = json.loads(through_link(f"{IPERF} {flags}")[0])["end"]["sum_received"]["bits_per_second"]
    theory = PACKET_BPS * data / (data + headers)
    print(f"iperf3 over {name}: {got / 1e6:.3f} Mb/s, {got / theory:.1%} of the {theory / 1e6:.3f} that headers leave")

for mbps in (2, 4, 6, 8, 12, 16):
    _, summary = through_link(f"{IPERF} --time 4 --udp --bitrate {0.9 * mbps}M --length 1400", 3e6 * mbps)
    print(f"at {mbps} Mb/s, {summary['behind_real_time']:.1%} of the blocks were behind real time")
