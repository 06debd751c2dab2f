"""Messages to and from bytes: a 4-byte big-endian length, then the msgpack array [name, body]."""

from typing import Any

import msgpack

from ...base.errors import PeerError
from ...base.plain import from_plain, to_plain
from ...protocol.messages import Grant, Repair, Restart
from .messages import Abort, Accept, Beat, Greeting, Join, Offer, Reply, Report, Welcome
from .signals import Samples, Symbols

MAX_HANDSHAKE_FRAME, MAX_FRAME = 4096, 10 << 20
_MAX_ITEMS = 500_000
_LARGEST_FLOAT = 1e18
_KINDS = (Greeting, Join, Welcome, Offer, Accept, Report, Abort, Beat, Symbols, Samples, Grant, Repair, Restart, Reply)
_BY_NAME: dict[str, type] = {kind.__name__.lower(): kind for kind in _KINDS}


def encode_frame(message: object) -> bytes:
    body: bytes = msgpack.packb([type(message).__name__.lower(), to_plain(message)])
    return len(body).to_bytes(4, "big") + body


def _decode_body(body: bytes) -> object:
    items = 0

    def screen(container: Any) -> Any:
        nonlocal items
        if (items := items + len(container) + 1) > _MAX_ITEMS:
            raise ValueError("too many items")
        for key, value in container.items() if isinstance(container, dict) else enumerate(container):
            if type(value) is float and key != "esn0_db" and not abs(value) <= _LARGEST_FLOAT:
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


class FrameParser:
    """Takes bytes as they come, in any pieces. A length is checked before its frame is waited for."""

    def __init__(self) -> None:
        self.limit = MAX_HANDSHAKE_FRAME
        self._buffer = bytearray()

    def feed(self, data: bytes | bytearray) -> None:
        self._buffer += data

    def next_message(self) -> object | None:
        if len(self._buffer) < 4:
            return None
        size = int.from_bytes(self._buffer[:4], "big")
        if size > self.limit:
            raise PeerError(f"a frame of {size:,} bytes, over the limit of {self.limit:,}: is it another protocol?")
        if len(self._buffer) < 4 + size:
            return None
        body = bytes(self._buffer[4 : 4 + size])
        del self._buffer[: 4 + size]
        return _decode_body(body)
