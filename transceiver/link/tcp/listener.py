"""The listener serves transmitters one at a time. Every client is met by its own task, so none can hold up another."""

import ipaddress
from collections.abc import Awaitable, Callable
from typing import NamedTuple

import trio

from ...base.errors import LinkError, PeerError, TransceiverError, require_within
from ...base.log import log
from ...code.permutors import permutor_digest
from ...protocol.payloads import PAYLOADS
from ...system.errors import reason
from ..nursery import open_nursery
from .address import Address
from .connection import Connection
from .dialer import ConnectionPair
from .handshake import BLOCKS, ConnectionSettings, admit
from .session_messages import Offer

Session = Callable[[ConnectionPair, Offer], Awaitable[None]]

MAX_UNAUTHENTICATED = 64
_HANDOVER_S = 0.5  # the last transmitter may be on its way out


class _HalfJoined(NamedTuple):
    """This is a blocks connection that waits for its feedback connection, and then for the session's end."""

    connection: Connection
    claimed: trio.Event
    released: trio.Event


class Listener:
    """The listener owns the clients that have not been admitted yet, and the lock that allows one session at a time."""

    def __init__(self, settings: ConnectionSettings, session: Session, *, once: bool) -> None:
        self._settings = settings
        self._session = session
        self._once = once
        self._unauthenticated: dict[trio.CancelScope, None] = {}  # oldest first
        self._half_joined: dict[bytes, _HalfJoined] = {}
        self._turn = trio.Lock()
        self._served = trio.Event()
        self._failure: TransceiverError | None = None

    async def serve(self, address: Address, task_status: trio.TaskStatus[Address] = trio.TASK_STATUS_IGNORED) -> None:
        """Serve transmitters forever or, with `once`, for one session, whose failure is then raised."""
        try:
            listeners = await trio.open_tcp_listeners(address.port, host=address.host)
        except OSError as error:
            raise LinkError(f"cannot listen on {address}: {reason(error)}") from None
        bound = [Address(*listener.socket.getsockname()[:2]) for listener in listeners]
        for place in bound:
            log.info("listening", address=str(place))
        if self._settings.key is None and not all(ipaddress.ip_address(place.host).is_loopback for place in bound):
            log.warning("open_to_anyone", advice="set a passphrase")
        async with open_nursery() as nursery:
            await nursery.start(trio.serve_listeners, self.meet, listeners)
            task_status.started(bound[0])
            await self._served.wait()
        if self._failure is not None:
            raise self._failure

    async def meet(self, stream: trio.abc.HalfCloseableStream) -> None:
        where = _origin(stream)
        connection = Connection(stream, f"the transmitter at {where}", self._settings.timeout_s, where)
        half_joined = None
        served = False
        failure = None
        try:
            async with connection.opened():
                session, role = await self._authenticate(connection)
                if role == BLOCKS:
                    await self._await_feedback_connection(session, connection)
                    return
                half_joined = self._half_joined.pop(session, None)
                if half_joined is None:
                    raise PeerError("the blocks connection must join first")
                half_joined.claimed.set()
                offer = await self._read_offer(connection)
                await self._acquire_session_lock()
                served = True
                try:
                    await self._session(ConnectionPair(half_joined.connection, connection), offer)
                finally:
                    if not self._once:
                        self._turn.release()
        except TransceiverError as error:
            failure = error
            if not (served and self._once):
                log.warning("session_failed" if served else "client_refused", client=where, reason=str(error))
        finally:
            if half_joined is not None:
                half_joined.released.set()
        if served and self._once:
            self._failure = failure
            self._served.set()

    async def _authenticate(self, connection: Connection) -> tuple[bytes, str]:
        if len(self._unauthenticated) >= MAX_UNAUTHENTICATED:
            oldest = next(iter(self._unauthenticated))
            del self._unauthenticated[oldest]
            oldest.cancel()
        with trio.move_on_after(self._settings.timeout_s) as scope:
            self._unauthenticated[scope] = None
            try:
                join = await admit(connection, self._settings)
                return join.session, join.role
            finally:
                self._unauthenticated.pop(scope, None)
        raise PeerError("the handshake took too long")

    async def _await_feedback_connection(self, session: bytes, connection: Connection) -> None:
        if session in self._half_joined or len(self._half_joined) >= MAX_UNAUTHENTICATED:
            raise PeerError("too many transmitters are joining at once")
        self._half_joined[session] = half_joined = _HalfJoined(connection, trio.Event(), trio.Event())
        with trio.move_on_after(self._settings.timeout_s):
            await half_joined.claimed.wait()
        if not half_joined.claimed.is_set():
            del self._half_joined[session]
            raise PeerError("the feedback connection did not follow")
        await half_joined.released.wait()
        connection.close_without_waiting()

    async def _read_offer(self, connection: Connection) -> Offer:
        with trio.move_on_after(2 * self._settings.timeout_s):
            offer = await connection.receive(Offer)
            has_bad_size = offer.file is not None and offer.file.size < 0
            if offer.payload not in PAYLOADS or not 0 <= offer.round_trip_s < 3600 or has_bad_size:
                raise PeerError("the offer is malformed")
            require_within("the offer's interval", 1 if offer.interval_s is None else offer.interval_s, 0.01, 86_400)
            await connection.measure_round_trip()
            if offer.permutor_digest != await trio.to_thread.run_sync(permutor_digest, offer.code):
                raise PeerError("the two ends built different permutors from the same code seed")
            return offer
        raise PeerError("the handshake took too long")

    async def _acquire_session_lock(self) -> None:
        with trio.move_on_after(_HANDOVER_S):
            return await self._turn.acquire()
        raise PeerError("busy with another transmitter")


def _origin(stream: trio.abc.Stream) -> str:
    try:
        return str(Address(*stream.socket.getpeername()[:2]))  # type: ignore[attr-defined]
    except (AttributeError, OSError):
        return "an unknown address"
