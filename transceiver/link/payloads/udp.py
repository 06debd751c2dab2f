"""UDP datagrams as the payload."""

import contextlib
import ipaddress
import socket
import sys
from typing import Any

from ...base.errors import UsageError, require
from ...base.log import log
from ...files.paths import reason
from ...protocol.payloads import UDP
from ..tcp.address import Address
from .port import Port

_BUFFER_BYTES = 8 << 20
_LARGEST_DATAGRAM = 1 << 16
_SO_RXQ_OVFL = 40  # Linux then tells how many datagrams it has dropped


class _UdpPort(Port):
    payload = UDP
    address: tuple[Any, ...]

    def __init__(self, text: str, verb: str) -> None:
        place = text.partition("://")[2]
        is_whole = place.isdecimal() or place.rpartition("]")[2].count(":") == 1
        try:
            address = Address.parse(place if is_whole else "?")
        except UsageError:
            raise UsageError(
                f"{text!r} is not udp://HOST:PORT, such as udp://127.0.0.1:5000 or udp://[::1]:5000"
            ) from None
        self.name = f"udp://{address}"
        with contextlib.ExitStack() as stack:
            try:
                found = socket.getaddrinfo(*address, type=socket.SOCK_DGRAM)
                family, *_, self.address = min(found, key=lambda place: place[0] != socket.AF_INET)
                self._socket = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
                self._socket.setblocking(False)
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
                self._open()
            except OSError as error:
                raise UsageError(f"cannot {verb} {self.name}: {reason(error)}") from None
            stack.pop_all()

    def _open(self) -> None:
        raise NotImplementedError

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def fileno(self) -> int:
        return self._socket.fileno()


class UdpInput(_UdpPort):
    """Replies go to whoever sent last."""

    def __init__(self, text: str) -> None:
        self._sender: Any = None
        super().__init__(text, "listen on")
        log.info("taking_packets", address=f"udp://{Address(*self.address[:2])}")
        if not ipaddress.ip_address(self.address[0]).is_loopback:
            log.warning("open_to_anyone", reason=f"whoever can reach {self.name} can send through the link")

    def _open(self) -> None:
        self._socket.bind(self.address)
        self.address = self._socket.getsockname()
        if sys.platform == "linux":
            self._socket.setsockopt(socket.SOL_SOCKET, _SO_RXQ_OVFL, 1)

    def read(self) -> bytes | None:
        try:
            if sys.platform != "linux":
                packet, self._sender = self._socket.recvfrom(_LARGEST_DATAGRAM)
                return packet
            packet, notes, _, self._sender = self._socket.recvmsg(_LARGEST_DATAGRAM, socket.CMSG_SPACE(4))
        except OSError:
            return None
        for _level, _type, count in notes:
            self.dropped = int.from_bytes(count, sys.byteorder)
        return packet

    def write(self, packet: bytes) -> None:
        if self._sender is not None:
            with contextlib.suppress(OSError):
                self._socket.sendto(packet, self._sender)


class UdpOutput(_UdpPort):
    """Only the address that it sends to can reply."""

    def __init__(self, text: str) -> None:
        super().__init__(text, "send to")

    def _open(self) -> None:
        require(self.address[1] != 0, f"{self.name} needs a port to send to")
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._socket.connect(self.address)

    def leads_to(self, port: Port) -> bool:
        if not isinstance(port, UdpInput) or port.address[1] != self.address[1]:
            return False
        is_ours = self._socket.getpeername()[0] == self._socket.getsockname()[0]
        return port.address[0] == self._socket.getpeername()[0] or (is_ours and port.address[0] in ("0.0.0.0", "::"))

    def read(self) -> bytes | None:
        try:
            return self._socket.recv(_LARGEST_DATAGRAM)
        except OSError:
            return None

    def write(self, packet: bytes) -> None:
        for _ in range(2):  # the first try may only report that nobody took an earlier one
            with contextlib.suppress(OSError):
                self._socket.send(packet)
                return
