"""The handshake decides who may connect, by the protocol version and by a passphrase that each side proves to the
other.
"""

import hashlib
import hmac
import secrets
import unicodedata
from dataclasses import dataclass, field, replace

from ...base.errors import PeerError, require_within
from .connection import Connection
from .session_messages import OLDEST_VERSION, VERSION, Greeting, Join, Welcome

# The roles of a link's two connections.
BLOCKS = "blocks"
FEEDBACK = "feedback"
NONCE_BYTES = 16


def key_from(passphrase: str) -> bytes:
    """Derive a key from a passphrase. It is stretched, to slow down guessing from a captured handshake."""
    text = unicodedata.normalize("NFC", passphrase).encode(errors="surrogateescape")
    return hashlib.pbkdf2_hmac("sha256", text, b"transceiver", 100_000)


@dataclass(frozen=True, kw_only=True)
class ConnectionSettings:
    """These settings apply to every connection that one end makes or accepts."""

    timeout_s: float = 5.0
    key: bytes | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        require_within("timeout", self.timeout_s, 0.5, 86_400)

    def proof(self, speaker: bytes, greeting: Greeting, join: Join) -> bytes:
        if self.key is None:
            return b""
        return hmac.digest(
            self.key, speaker + greeting.nonce + join.nonce + join.session + join.role.encode(), "sha256"
        )


async def admit(connection: Connection, settings: ConnectionSettings) -> Join:
    """Perform the listening side of the handshake."""
    greeting = Greeting(VERSION, secrets.token_bytes(NONCE_BYTES))
    await connection.send(greeting)
    join = await connection.receive(Join)
    if not OLDEST_VERSION <= join.version <= VERSION:
        raise PeerError(f"protocol version {join.version} is not spoken here, only {OLDEST_VERSION} to {VERSION}")
    if join.role not in (BLOCKS, FEEDBACK) or not len(join.session) == len(join.nonce) == NONCE_BYTES:
        raise PeerError("the request to join is malformed")
    if settings.key is not None and not hmac.compare_digest(join.proof, settings.proof(b"client", greeting, join)):
        raise PeerError("wrong passphrase" if join.proof else "a passphrase is required")
    await connection.send(Welcome(settings.proof(b"server", greeting, join)))
    connection.admit(join.version)
    return join


async def join(connection: Connection, settings: ConnectionSettings, role: str, session: bytes) -> None:
    """Perform the connecting side of the handshake."""
    greeting = await connection.receive(Greeting)
    if greeting.version < OLDEST_VERSION or len(greeting.nonce) != NONCE_BYTES:
        raise PeerError(f"{connection.peer} does not speak protocol version {OLDEST_VERSION} or later")
    request = Join(min(greeting.version, VERSION), role, session, secrets.token_bytes(NONCE_BYTES))
    await connection.send(replace(request, proof=settings.proof(b"client", greeting, request)))
    welcome = await connection.receive(Welcome)
    if settings.key is not None and not hmac.compare_digest(
        welcome.proof, settings.proof(b"server", greeting, request)
    ):
        raise PeerError(f"{connection.peer} does not know the passphrase")
    connection.admit(request.version)
