"""This module carries UDP datagrams as the payload."""

import contextlib
import ipaddress
import socket
from typing import Any

from ...base.errors import UsageError, require
from ...base.log import log
from ...protocol.payloads import UDP
from ...system import datagrams
from ...system.errors import reason
from ..tcp.address import Address
from .port import Port, Received, RefusedError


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
                datagrams.prepare(self._socket)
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

    def system_drops(self) -> int | None:
        return datagrams.drops(self._socket)

    def _receive(self) -> datagrams.Datagram | None:
        for _ in range(2):  # the first try may only report that nobody took one that we sent
            try:
                return datagrams.receive(self._socket)
            except BlockingIOError:
                break
            except OSError:
                continue
        return None


class UdpInput(_UdpPort):
    """This port listens for datagrams. Replies go to whoever sent last, from the address that they asked."""

    def __init__(self, text: str) -> None:
        self._latest: datagrams.Datagram | None = None
        self._has_warned = False
        super().__init__(text, "listen on")
        log.info("taking_packets", address=f"udp://{Address(*self.address[:2])}")
        if not ipaddress.ip_address(self.address[0]).is_loopback:
            log.warning("open_to_anyone", reason=f"whoever can reach {self.name} can send through the link")

    def _open(self) -> None:
        datagrams.bind(self._socket, self.address)
        self.address = self._socket.getsockname()

    def read(self) -> Received | None:
        datagram = self._receive()
        if datagram is None:
            return None
        if self._latest is not None and datagram.sender != self._latest.sender and not self._has_warned:
            self._has_warned = True
            senders = f"{Address(*datagram.sender[:2])} sends to {self.name}, after {Address(*self._latest.sender[:2])}"
            log.warning("second_sender", reason=f"{senders}: every reply goes to whoever sent last")
        self._latest = datagram
        return Received(datagram.data, datagram.age_s)

    def write(self, packet: bytes) -> None:
        if self._latest is None:
            raise RefusedError("nobody has sent to it yet, so a reply has nowhere to go")
        try:
            datagrams.reply(self._socket, packet, self._latest)
        except OSError as error:
            raise RefusedError(reason(error)) from None


class UdpOutput(_UdpPort):
    """This port sends datagrams to one address, and only that address can reply."""

    def __init__(self, text: str) -> None:
        super().__init__(text, "send to")

    def _open(self) -> None:
        require(self.address[1] != 0, f"{self.name} needs a port to send to")
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._socket.connect(self.address)

    def leads_to(self, port: Port | None) -> bool:
        if not isinstance(port, UdpInput) or port.address[1] != self.address[1]:
            return False
        is_ours = self._socket.getpeername()[0] == self._socket.getsockname()[0]
        return port.address[0] == self._socket.getpeername()[0] or (is_ours and port.address[0] in ("0.0.0.0", "::"))

    def read(self) -> Received | None:
        datagram = self._receive()
        return None if datagram is None else Received(datagram.data, datagram.age_s)

    def write(self, packet: bytes) -> None:
        """Send a datagram.

        It is no refusal if nobody is listening, since the system takes it and learns that only later.
        """
        try:
            try:
                self._socket.send(packet)
            except (ConnectionRefusedError, ConnectionResetError):  # of an earlier one
                self._socket.send(packet)
        except OSError as error:
            raise RefusedError(reason(error)) from None
