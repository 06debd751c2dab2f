"""This module parses HOST:PORT, as users write it."""

import re
from typing import NamedTuple

from ...base.errors import UsageError

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 7460
_FORM = re.compile(r"(?:\[(?P<v6>[0-9A-Za-z:.%_-]+)\]|(?P<name>[\w.-]*))(?::(?P<port>[0-9]{1,5}))?")


class Address(NamedTuple):
    host: str = DEFAULT_HOST
    port: int = DEFAULT_PORT

    @classmethod
    def parse(cls, text: str) -> "Address":
        """Parse HOST:PORT. With no host it is loopback, and never every interface."""
        match = _FORM.fullmatch(f":{text}" if text.isdigit() else text)
        if match is None or int(match["port"] or 0) > 65535:
            raise UsageError(f"{text!r} is not HOST:PORT (an IPv6 address goes in brackets: [::1]:{DEFAULT_PORT})")
        host = match["v6"] or match["name"] or DEFAULT_HOST
        try:
            host.encode("idna")
        except UnicodeError:
            raise UsageError(f"{host!r} is not a host name") from None
        return cls(host, int(match["port"] or DEFAULT_PORT))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
