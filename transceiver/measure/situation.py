"""This module says where one end of a link stands: its role, its peers over TCP, and the file that crosses."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

TRANSMITTER = "transmitter"
CHANNEL = "channel"
RECEIVER = "receiver"
MAX_NAME_CHARACTERS = 255


class Peer(Protocol):
    """A peer is the process at the other end of a connection."""

    @property
    def role(self) -> str: ...

    @property
    def address(self) -> str: ...

    @property
    def silent_s(self) -> float:
        """Return how long we have now been waiting for any word from it."""


class NamedFile(NamedTuple):
    """This describes the file that a link carries. The name is a user's text, and is only ever shown."""

    name: str
    size: int  # in bytes


@dataclass(frozen=True)
class Situation:
    """This is what a screen says of its own end. A whole link in one process has no role and no peers."""

    role: str = ""
    peers: tuple[Peer, ...] = ()
    file: NamedFile | None = None
