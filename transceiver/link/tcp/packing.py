"""A message on the wire is a 4-byte big-endian length, and then the msgpack array [name, body]."""

import math
from typing import Any

import msgpack

from ...base.errors import PeerError
from ...base.plain import from_plain, to_plain
from ...protocol.messages import Grant, RepairRequest, RestartRequest
from .packed_signals import Samples, Symbols
from .session_messages import Abort, Accept, Beat, Greeting, Join, Offer, PacketReport, Reply, Report, Welcome

MAX_HANDSHAKE_BYTES = 4096
MAX_MESSAGE_BYTES = 10 << 20
_MAX_ITEMS = 500_000
LARGEST_FLOAT = 1e18
# The sum is of up to 2^52 symbols, each at up to 100 dB. No other sum can come near the usual limit.
_LARGEST_BY_KEY: dict[object, float] = {"esn0_db": math.inf, "esn0_sum": 1e30}
_BY_NAME: dict[str, type] = {
    "greeting": Greeting,
    "join": Join,
    "welcome": Welcome,
    "offer": Offer,
    "accept": Accept,
    "report": Report,
    "abort": Abort,
    "beat": Beat,
    "symbols": Symbols,
    "samples": Samples,
    "grant": Grant,
    "repair": RepairRequest,
    "restart": RestartRequest,
    "reply": Reply,
    "packets": PacketReport,
}
_NAMES = {kind: name for name, kind in _BY_NAME.items()}


def name_of(message: object) -> str:
    return _NAMES[type(message)]


def pack_message(message: object) -> bytes:
    body: bytes = msgpack.packb([name_of(message), to_plain(message)], unicode_errors="backslashreplace")
    return len(body).to_bytes(4, "big") + body


def _decode_body(body: bytes) -> object:
    items = 0

    def screen(container: Any) -> Any:
        nonlocal items
        items += len(container) + 1
        if items > _MAX_ITEMS:
            raise ValueError("too many items")
        for key, value in container.items() if isinstance(container, dict) else enumerate(container):
            if type(value) is float and not abs(value) <= _LARGEST_BY_KEY.get(key, LARGEST_FLOAT):
                raise ValueError("a number is out of range")
        return container

    try:
        name, plain = msgpack.unpackb(
            body, list_hook=screen, object_hook=screen, max_array_len=_MAX_ITEMS, max_map_len=256, max_str_len=4096
        )
        return from_plain(_BY_NAME[name], plain)
    except KeyError:
        raise PeerError("a frame of an unknown kind") from None
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise PeerError(f"a malformed frame ({error})") from None


class MessageParser:
    """The parser takes bytes as they come, in any pieces. A length is checked before its message is waited for."""

    def __init__(self) -> None:
        self._limit = MAX_HANDSHAKE_BYTES
        self._buffer = bytearray()

    def lift_limit(self) -> None:
        """Allow large messages, once the peer has been admitted."""
        self._limit = MAX_MESSAGE_BYTES

    def feed(self, data: bytes | bytearray) -> None:
        self._buffer += data

    def next_message(self) -> object | None:
        if len(self._buffer) < 4:
            return None
        size = int.from_bytes(self._buffer[:4], "big")
        if size > self._limit:
            raise PeerError(f"a frame of {size:,} bytes, over the limit of {self._limit:,}: is it another protocol?")
        if len(self._buffer) < 4 + size:
            return None
        body = bytes(self._buffer[4 : 4 + size])
        del self._buffer[: 4 + size]
        return _decode_body(body)
