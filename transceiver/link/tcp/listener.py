"""Serving transmitters one at a time. Every client is met by its own task, so none can hold up another."""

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
from .dialer import Pair
from .handshake import BLOCKS, Terms, admit
from .session_messages import Offer

Session = Callable[[Pair, Offer], Awaitable[None]]

MAX_STRANGERS = 64
_HANDOVER_S = 0.5  # the last transmitter may be on its way out


class _Parked(NamedTuple):
    """A blocks connection, waiting for its feedback connection and then for the session's end."""

    connection: Connection
    claimed: trio.Event
    released: trio.Event


class Listener:
    """Owns the clients that have not been admitted yet, and the turn that one session at a time may have."""

    def __init__(self, terms: Terms, session: Session, *, once: bool) -> None:
        self._terms = terms
        self._session = session
        self._once = once
        self._strangers: dict[trio.CancelScope, None] = {}  # oldest first
        self._parked: dict[bytes, _Parked] = {}
        self._turn = trio.Lock()
        self._served = trio.Event()
        self._failure: TransceiverError | None = None

    async def serve(self, address: Address, task_status: trio.TaskStatus[Address] = trio.TASK_STATUS_IGNORED) -> None:
        """Forever or, with `once`, for one session, whose failure is then raised."""
        try:
            listeners = await trio.open_tcp_listeners(address.port, host=address.host)
        except OSError as error:
            raise LinkError(f"cannot listen on {address}: {reason(error)}") from None
        bound = [Address(*listener.socket.getsockname()[:2]) for listener in listeners]
        for place in bound:
            log.info("listening", address=str(place))
        if self._terms.key is None and not all(ipaddress.ip_address(place.host).is_loopback for place in bound):
            log.warning("open_to_anyone", advice="set a passphrase")
        async with open_nursery() as nursery:
            await nursery.start(trio.serve_listeners, self.meet, listeners)
            task_status.started(bound[0])
            await self._served.wait()
        if self._failure is not None:
            raise self._failure

    async def meet(self, stream: trio.abc.HalfCloseableStream) -> None:
        where = _origin(stream)
        parked = None
        served = False
        failure = None
        try:
            async with Connection(stream, f"the transmitter at {where}", self._terms.timeout_s).opened() as connection:
                session, role = await self._vet(connection)
                if role == BLOCKS:
                    await self._park(session, connection)
                    return
                parked = self._parked.pop(session, None)
                if parked is None:
                    raise PeerError("the blocks connection must join first")
                parked.claimed.set()
                offer = await self._hear_offer(connection)
                await self._take_turn()
                served = True
                try:
                    await self._session(Pair(parked.connection, connection), offer)
                finally:
                    if not self._once:
                        self._turn.release()
        except TransceiverError as error:
            failure = error
            if not (served and self._once):
                log.warning("session_failed" if served else "client_refused", client=where, reason=str(error))
        finally:
            if parked is not None:
                parked.released.set()
        if served and self._once:
            self._failure = failure
            self._served.set()

    async def _vet(self, connection: Connection) -> tuple[bytes, str]:
        if len(self._strangers) >= MAX_STRANGERS:
            oldest = next(iter(self._strangers))
            del self._strangers[oldest]
            oldest.cancel()
        with trio.move_on_after(self._terms.timeout_s) as scope:
            self._strangers[scope] = None
            try:
                join = await admit(connection, self._terms)
                return join.session, join.role
            finally:
                self._strangers.pop(scope, None)
        raise PeerError("the handshake took too long")

    async def _park(self, session: bytes, connection: Connection) -> None:
        if session in self._parked or len(self._parked) >= MAX_STRANGERS:
            raise PeerError("too many transmitters are joining at once")
        self._parked[session] = parked = _Parked(connection, trio.Event(), trio.Event())
        with trio.move_on_after(self._terms.timeout_s):
            await parked.claimed.wait()
        if not parked.claimed.is_set():
            del self._parked[session]
            raise PeerError("the feedback connection did not follow")
        await parked.released.wait()
        connection.close_without_waiting()

    async def _hear_offer(self, connection: Connection) -> Offer:
        with trio.move_on_after(2 * self._terms.timeout_s):
            offer = await connection.receive(Offer)
            if offer.payload not in PAYLOADS or not 0 <= offer.round_trip_s < 3600:
                raise PeerError("the offer is malformed")
            require_within("the offer's interval", 1 if offer.interval_s is None else offer.interval_s, 0.01, 86_400)
            await connection.measure_round_trip()
            if offer.permutor_digest != await trio.to_thread.run_sync(permutor_digest, offer.code):
                raise PeerError("the two ends built different permutors from the same code seed")
            return offer
        raise PeerError("the handshake took too long")

    async def _take_turn(self) -> None:
        with trio.move_on_after(_HANDOVER_S):
            return await self._turn.acquire()
        raise PeerError("busy with another transmitter")


def _origin(stream: trio.abc.Stream) -> str:
    try:
        return str(Address(*stream.socket.getpeername()[:2]))  # type: ignore[attr-defined]
    except (AttributeError, OSError):
        return "an unknown address"
