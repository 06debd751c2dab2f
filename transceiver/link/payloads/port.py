"""Where packets enter and leave."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

import trio

from ...protocol.payloads import Payload

_AT_A_TIME = 32  # so that a flood leaves the link its turn


class Port(ABC):
    payload: Payload
    name: str
    dropped = 0  # by the system, before we could read them

    def __enter__(self) -> Self:
        return self

    @abstractmethod
    def __exit__(self, *_: object) -> None: ...

    @abstractmethod
    def fileno(self) -> int: ...

    @abstractmethod
    def read(self) -> bytes | None:
        """The next packet, if there is one."""

    @abstractmethod
    def write(self, packet: bytes) -> None:
        """From any thread, without waiting. That nobody is there to take it is no fault."""

    async def pass_on(self, take: Callable[[bytes], None]) -> None:
        while True:
            await trio.lowlevel.wait_readable(self)
            for _ in range(_AT_A_TIME):
                packet = self.read()
                if packet is None:
                    break
                take(packet)
