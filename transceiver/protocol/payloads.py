"""This module defines the kinds of thing that a link can carry."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Payload:
    """This is one kind of thing that a link carries."""

    name: str  # on the wire, in recordings, and before the :// of an address
    is_real_data: bool = True  # so every block's CRC is checked, and nothing else tells right from wrong
    comes_and_goes: bool = False  # at times of its own
    is_packets: bool = False


TEST = Payload("test", is_real_data=False)
FILE = Payload("file")
PIPE = Payload("pipe", comes_and_goes=True)
UDP = Payload("udp", comes_and_goes=True, is_packets=True)
TUN = Payload("tun", comes_and_goes=True, is_packets=True)
PAYLOADS = {payload.name: payload for payload in (TEST, FILE, PIPE, UDP, TUN)}
