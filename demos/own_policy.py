"""A recovery scheme of your own against the paper's: python demos/own_policy.py

The paper's retransmission waits for two failed blocks. But a stall shows sooner, at the front of the window, whose soft
BER stays high. This policy looks there, and goes back at the first failure unless the next block looks sound.
"""

from transceiver import sweep
from transceiver.recovery import Deliver, HoldBack, Policy, Restart


class LookAhead(Policy):
    hopeless_ber = 0.01

    def respond(self, block):
        if not block.failed:
            return Deliver()
        has_waited = block.first_undelivered < block.number
        if has_waited or block.soft_bers[1] > self.hopeless_ber:
            return Restart(at=block.first_undelivered)
        return HoldBack()


rows = sweep(recovery=["none", "resync", "retransmit", LookAhead], preset="low-latency", ebn0=0.2, frames=20)
print(f"{'recovery':24}{'BER':>9}{'rate':>8}{'p99 latency':>13}")
for row in rows:
    print(f"{row['recovery']:24}{row['ber']:9.1e}{row['effective_rate']:8.4f}{row['latency_blocks_p99']:13.0f}")
