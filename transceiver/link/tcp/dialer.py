"""This module opens both connections to a receiver or a relay."""

import contextlib
import secrets
import socket
from collections.abc import AsyncIterator
from typing import NamedTuple

import trio

from ...base.errors import PeerError
from ...base.log import log
from ...measure.situation import Peer
from ...system.errors import reason
from .address import Address
from .connection import Connection
from .handshake import BLOCKS, FEEDBACK, NONCE_BYTES, ConnectionSettings, join

_RETRY_INTERVAL_S = 0.2


class ConnectionPair(NamedTuple):
    blocks: Connection
    feedback: Connection

    def peer_as(self, role: str) -> Peer:
        return _ConnectedPeer(role, self.feedback)


class _ConnectedPeer(NamedTuple):
    role: str
    connection: Connection

    @property
    def address(self) -> str:
        return self.connection.address

    @property
    def silent_s(self) -> float:
        return self.connection.silent_s


async def _connect(address: Address, wait_s: float, timeout_s: float) -> trio.SocketStream:
    give_up_at = trio.current_time() + wait_s
    announced = False
    while True:
        why = "no answer"
        try:
            with trio.move_on_after(timeout_s):
                return await trio.open_tcp_stream(*address)
        except socket.gaierror as error:
            raise PeerError(f"cannot find the host {address.host}: {reason(error)}") from None
        except OSError as error:
            causes = error.__cause__.exceptions if isinstance(error.__cause__, BaseExceptionGroup) else ()
            cause = next((cause for cause in causes if isinstance(cause, OSError)), error)
            why = "connection refused" if isinstance(cause, ConnectionRefusedError) else reason(cause)
        if trio.current_time() >= give_up_at:
            raise PeerError(f"cannot connect to {address}: {why}")
        if not announced:
            log.info("waiting_for_receiver", address=str(address), seconds=wait_s)
            announced = True
        await trio.sleep(_RETRY_INTERVAL_S)


@contextlib.asynccontextmanager
async def dial(address: Address, settings: ConnectionSettings, wait_s: float) -> AsyncIterator[ConnectionPair]:
    """Open both connections of a session. Keep trying for `wait_s`, in case the other end is not up yet."""
    session = secrets.token_bytes(NONCE_BYTES)
    connections = []
    async with contextlib.AsyncExitStack() as stack:
        for role, patience_s in ((BLOCKS, wait_s), (FEEDBACK, 0)):
            stream = await _connect(address, patience_s, settings.timeout_s)
            connection = Connection(stream, f"the receiver at {address}", settings.timeout_s, str(address))
            await stack.enter_async_context(connection.opened())
            await join(connection, settings, role, session)
            connections.append(connection)
        yield ConnectionPair(*connections)
