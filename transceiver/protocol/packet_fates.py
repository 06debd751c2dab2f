"""This module names what can become of a packet.

It exists from the moment that the kernel has it, and has exactly one fate.
"""

from typing import NamedTuple

# The directions. Only the first is coded.
FORWARD = "forward"
REPLY = "reply"
DIRECTIONS = (FORWARD, REPLY)

DELIVERED = "delivered"  # the output took it
DROPPED = "dropped"  # our queue or the kernel's was full, or it was too large
EXPIRED = "expired"  # it could not meet the deadline
LOST = "lost"  # a block of it was lost, or it was under way at the end
REFUSED = "refused"  # the output would not take it
FATES = (DELIVERED, DROPPED, EXPIRED, LOST, REFUSED)


class PacketFate(NamedTuple):
    """This records what became of a packet. Its times are on this machine's wall clock."""

    direction: str
    fate: str
    size: int | None  # in bytes, if it is known
    offered_at: float
    ended_at: float
    packets: int = 1  # more only where the kernel dropped them unseen
