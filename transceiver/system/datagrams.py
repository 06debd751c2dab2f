"""This module handles UDP sockets.

Only Linux tells when a datagram came, at which of our addresses, and how many it has dropped.
"""

import contextlib
import ipaddress
import socket
import struct
import sys
import time
from typing import Any, NamedTuple

_LARGEST_DATAGRAM = 1 << 16
_LARGEST_BUFFER = 8 << 20
# From Linux's headers. Python names none of them before 3.12.
_SO_TIMESTAMP = 29
_SO_MEMINFO = 55
_IP_PKTINFO = 8
_MEMINFO = struct.Struct("9I")  # the last is the count of drops
_TIMEVAL = struct.Struct("ll")
_NOTES_BYTES = 256

Note = tuple[int, int, bytes]


class Datagram(NamedTuple):
    data: bytes
    sender: Any
    age_s: float = 0.0
    reply_notes: tuple[Note, ...] = ()  # which make a reply leave from the address that was asked


def prepare(sock: socket.socket) -> None:
    sock.setblocking(False)
    for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        _enlarge_buffer(sock, option)
    if sys.platform == "linux":
        sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
        if sock.family == socket.AF_INET:
            sock.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
        else:
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)


def _enlarge_buffer(sock: socket.socket, option: int) -> None:
    """Make a socket's buffer as large as it may be.

    Linux grants what it can. macOS refuses a size above its limit, and sends no datagram larger than the buffer.
    """
    size = _LARGEST_BUFFER
    while size >= _LARGEST_DATAGRAM:
        with contextlib.suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, option, size)
            return
        size //= 2


def bind(sock: socket.socket, address: tuple[Any, ...]) -> None:
    """Bind a socket. A multicast address joins its group, on the interface that the system routes it to."""
    host = ipaddress.ip_address(address[0].partition("%")[0])
    if not host.is_multicast:
        sock.bind(address)
        return
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    sock.bind(("", address[1]) if sys.platform == "win32" else address)  # Windows cannot bind to a group
    if host.version == 4:
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, host.packed + bytes(4))
    else:
        sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, host.packed + struct.pack("I", address[3]))


def receive(sock: socket.socket) -> Datagram:
    if sys.platform != "linux":
        return Datagram(*sock.recvfrom(_LARGEST_DATAGRAM))
    data, notes, _, sender = sock.recvmsg(_LARGEST_DATAGRAM, _NOTES_BYTES)
    age_s = 0.0
    reply_notes = []
    for level, kind, note in notes:
        if (level, kind) == (socket.SOL_SOCKET, _SO_TIMESTAMP):
            seconds, microseconds = _TIMEVAL.unpack(note)
            age_s = max(time.time() - seconds - microseconds / 1e6, 0.0)
        elif (level, kind) == (socket.IPPROTO_IP, _IP_PKTINFO):
            local_address = note[4:8]
            reply_notes.append((level, kind, bytes(4) + local_address + bytes(4)))
        elif (level, kind) == (socket.IPPROTO_IPV6, socket.IPV6_PKTINFO):
            asked = ipaddress.IPv6Address(note[:16])
            if not (asked.ipv4_mapped or asked).is_multicast:
                reply_notes.append((level, kind, note))
    return Datagram(data, sender, age_s, tuple(reply_notes))


def reply(sock: socket.socket, data: bytes, to: Datagram) -> None:
    if sys.platform == "linux":
        sock.sendmsg([data], to.reply_notes, 0, to.sender)
    else:
        sock.sendto(data, to.sender)


def drops(sock: socket.socket) -> int | None:
    """Return how many datagrams the system has dropped since the socket was made, or None if it does not tell."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, struct.error):
            return int(_MEMINFO.unpack(sock.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size))[-1])
    return None
