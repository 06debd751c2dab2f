"""A connection carries messages over TCP, shows that we are alive, and notices when the peer is not."""

import contextlib
from collections import deque
from collections.abc import AsyncIterator
from typing import NamedTuple, TypeVar

import trio

from ...base.errors import PeerError, TransceiverError
from ...files.text import printable
from ..nursery import open_nursery
from .packing import MessageParser, name_of, pack_message
from .session_messages import Abort, Beat
from .versions import for_version

Message = TypeVar("Message")

_BEAT_INTERVAL_S = 0.2
_PATIENCE = 0.88  # of the timeout, which leaves time to end within it
_CLOSING_S = 2.0  # how long the final messages may take, after an orderly end
_ABORTING_S = 0.1  # and after a failure
_PROBES = 6
# These stand in the queue for beats, which are stamped when they are written.
_PROBE = object()
_REPLY = object()
_EXCHANGES_KEPT = 64


class PeerInterruptedError(PeerError):
    """The user at the other end pressed Ctrl-C."""


class _Exchange(NamedTuple):
    """This is what one exchange of two heartbeats measured. The quickest sorts first."""

    round_trip_s: float
    offset_s: float


class PeerClock:
    """This estimates the peer's clock and the round trip, from heartbeats, by NTP's method.

    It trusts the quickest recent exchange, whose offset is wrong by at most half its round trip.
    """

    def __init__(self) -> None:
        self.round_trip_s = 0.0
        self.offset_s = 0.0  # the peer's clock minus ours
        self._exchanges: deque[_Exchange] = deque(maxlen=_EXCHANGES_KEPT)
        self._last_beat: Beat | None = None
        self._last_beat_at = 0.0  # on our clock

    def beat(self, now: float, *, wants_reply: bool = False) -> Beat:
        if self._last_beat is None:
            return Beat(now, None, 0.0, wants_reply)
        return Beat(now, self._last_beat.now, now - self._last_beat_at, wants_reply)

    def receive(self, beat: Beat, now: float) -> None:
        self._last_beat = beat
        self._last_beat_at = now
        if beat.echo is not None:
            round_trip_s = max(now - beat.echo - beat.held_s, 0.0)
            self._exchanges.append(_Exchange(round_trip_s, beat.now + round_trip_s / 2 - now))
            self.round_trip_s, self.offset_s = min(self._exchanges)


class Connection:
    """A connection owns the stream, the messages that wait to be written, and what was agreed with the peer."""

    def __init__(self, stream: trio.abc.HalfCloseableStream, peer: str, timeout_s: float, address: str = "") -> None:
        self.peer = peer  # in words
        self.address = address
        self.timeout_s = timeout_s
        self.clock = PeerClock()
        self._parser = MessageParser()
        self.version = 0  # of the protocol, once agreed
        self._is_beating = False  # not before the peer has been admitted
        self._closing_s = _CLOSING_S
        self._waiting_since: float | None = None  # for the peer's next bytes
        self._stream = stream
        self._outbox, self._queued = trio.open_memory_channel[object](64)
        self._writing = trio.CancelScope(shield=True)  # a cancelled write could leave half a frame

    @property
    def silent_s(self) -> float:
        """Return how long the reader has now been waiting. A live peer's heartbeats end each wait within 0.2 s."""
        return 0.0 if self._waiting_since is None else trio.current_time() - self._waiting_since

    def admit(self, version: int) -> None:
        """Mark the handshake as done, so that heartbeats begin and messages may be large."""
        self.version = version
        self._is_beating = True
        self._parser.lift_limit()

    def close_without_waiting(self) -> None:
        """Do not wait for the peer at the end.

        This is for a connection whose final messages go on another, as the peer may be frozen.
        """
        self._closing_s = 0

    @contextlib.asynccontextmanager
    async def opened(self) -> AsyncIterator["Connection"]:
        """Run the connection's writer and its heartbeats within this context.

        If the body fails or is cancelled, the peer is told why.
        """
        grace_s = _ABORTING_S
        try:
            async with open_nursery() as nursery:
                nursery.start_soon(self._write)
                nursery.start_soon(self._beat)
                try:
                    yield self
                    grace_s = self._closing_s
                except TransceiverError as error:
                    self._queue(Abort(printable(error)[:1000], isinstance(error, PeerInterruptedError)))
                    raise
                except BaseException as error:  # cancellation may come inside a group
                    is_fault = isinstance(error, Exception)
                    self._queue(Abort("an internal error" if is_fault else "interrupted", interrupted=not is_fault))
                    raise
                finally:
                    self._is_beating = False
                    self._outbox.close()
                    self._writing.deadline = trio.current_time() + grace_s
        finally:
            await trio.aclose_forcefully(self._stream)

    async def send(self, message: object) -> None:
        """Queue a message.

        A broken connection is left to `receive` to report, because the reason may still be unread.
        """
        with contextlib.suppress(trio.BrokenResourceError):
            await self._outbox.send(message)

    async def receive(self, *kinds: type[Message]) -> Message:
        while True:
            message = await self._next_message()
            if isinstance(message, Abort):
                error = PeerInterruptedError if message.interrupted else PeerError
                raise error(f"{self.peer} says: {printable(message.reason)}")
            if isinstance(message, Beat) and self._is_beating:
                self.clock.receive(message, trio.current_time())
                if message.wants_reply:
                    self._queue(_REPLY)
                if Beat not in kinds:
                    continue
            if isinstance(message, kinds):
                return message
            raise PeerError(f"{self.peer} sent an unexpected {name_of(message)} message")

    async def watch(self) -> None:
        """Read a direction that carries only heartbeats, and raise PeerError when they stop."""
        await self.receive()

    async def measure_round_trip(self) -> None:
        for _ in range(_PROBES):
            await self.send(_PROBE)
            await self.receive(Beat)

    async def _next_message(self) -> object:
        try:
            message = self._parser.next_message()
            while message is None:
                self._waiting_since = trio.current_time()
                with trio.fail_after(_PATIENCE * self.timeout_s):
                    data = await self._stream.receive_some(1 << 18)
                self._waiting_since = None
                if not data:
                    raise trio.BrokenResourceError
                self._parser.feed(data)
                message = self._parser.next_message()
        except trio.TooSlowError:
            raise PeerError(f"{self.peer} has gone silent (timeout {self.timeout_s:g} s)") from None
        except trio.BrokenResourceError:
            raise PeerError(f"the connection to {self.peer} was lost") from None
        except PeerError as error:
            raise PeerError(f"{self.peer} sent {printable(error)}") from None
        return message

    def _queue(self, message: object) -> None:
        with contextlib.suppress(trio.WouldBlock, trio.BrokenResourceError):
            self._outbox.send_nowait(message)

    def _packed(self, message: object) -> bytes:
        if message is _PROBE or message is _REPLY:
            message = self.clock.beat(trio.current_time(), wants_reply=message is _PROBE)
        return pack_message(for_version(message, self.version))

    async def _write(self) -> None:
        """Write the queued messages to the stream.

        At the end, read all that the peer still sends, or a reset could destroy our final messages.
        """
        with self._writing, self._queued, contextlib.suppress(trio.BrokenResourceError):
            async for message in self._queued:
                await self._stream.send_all(self._packed(message))
            await self._stream.send_eof()
            while await self._stream.receive_some():
                pass

    async def _beat(self) -> None:
        while True:
            await trio.sleep(_BEAT_INTERVAL_S)
            if self._is_beating:
                self._queue(_REPLY)
