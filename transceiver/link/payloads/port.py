"""A port is where packets enter and leave."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Self

import trio

from ...protocol.payloads import Payload

_AT_A_TIME = 32  # so that a flood leaves the link its turn


class Received(NamedTuple):
    packet: bytes
    age_s: float = 0.0  # since the kernel had it, where it tells


class RefusedError(Exception):
    """The system would not take a packet. The message says why."""


class Port(ABC):
    payload: Payload
    name: str

    def __enter__(self) -> Self:
        return self

    @abstractmethod
    def __exit__(self, *_: object) -> None: ...

    @abstractmethod
    def fileno(self) -> int: ...

    @abstractmethod
    def read(self) -> Received | None:
        """Return the next packet, if there is one."""

    @abstractmethod
    def write(self, packet: bytes) -> None:
        """Send a packet without waiting, or raise RefusedError. Any thread may call this."""

    @abstractmethod
    def system_drops(self) -> int | None:
        """Return how many packets the system has dropped unread since the port was opened, or None if unknown."""

    def read_some(self, take: Callable[[Received], None], most: int) -> None:
        for _ in range(most):
            received = self.read()
            if received is None:
                return
            take(received)

    async def pass_on(self, take: Callable[[Received], None]) -> None:
        while True:
            await trio.lowlevel.wait_readable(self)
            self.read_some(take, _AT_A_TIME)
