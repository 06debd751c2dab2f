"""One TCP connection that carries messages, shows that we are alive, and notices when the peer is not."""

import contextlib
from collections.abc import AsyncIterator
from typing import TypeVar

import trio

from ...base.errors import PeerError, TransceiverError
from ...files.text import printable
from ..nursery import open_nursery
from .clock import PeerClock
from .frames import FrameParser, encode_frame
from .messages import Abort, Beat
from .versions import for_version

Message = TypeVar("Message")

_BEAT_INTERVAL_S = 0.2
_PATIENCE = 0.88  # of the timeout, which leaves time to end within it
_CLOSING_S, _ABORTING_S = 2.0, 0.1
_PROBES = 6
_PROBE, _REPLY = object(), object()  # beats are stamped when they are written, not when they are queued


class PeerInterruptedError(PeerError):
    """The user at the other end pressed Ctrl-C."""


class Connection:
    def __init__(self, stream: trio.abc.HalfCloseableStream, peer: str, timeout_s: float) -> None:
        self.peer, self.timeout_s = peer, timeout_s
        self.clock, self.parser = PeerClock(), FrameParser()
        self.version = 0  # of the protocol, once agreed
        self.beating = False  # not before the peer has been admitted
        self.closing_s = _CLOSING_S  # how long an orderly close waits for the peer
        self._stream = stream
        self._outbox, self._queued = trio.open_memory_channel[object](64)
        self._writing = trio.CancelScope(shield=True)  # a cancelled write could leave half a frame

    async def send(self, message: object) -> None:
        """A broken connection is left to `receive` to report, because the reason may still be unread."""
        with contextlib.suppress(trio.BrokenResourceError):
            await self._outbox.send(message)

    async def receive(self, *kinds: type[Message]) -> Message:
        while True:
            message = await self._next_message()
            if isinstance(message, Abort):
                error = PeerInterruptedError if message.interrupted else PeerError
                raise error(f"{self.peer} says: {printable(message.reason)}")
            if isinstance(message, Beat) and self.beating:
                self.clock.receive(message, trio.current_time())
                if message.wants_reply:
                    self._queue(_REPLY)
                if Beat not in kinds:
                    continue
            if isinstance(message, kinds):
                return message
            raise PeerError(f"{self.peer} sent an unexpected {type(message).__name__.lower()} message")

    async def watch(self) -> None:
        """For a direction that carries only heartbeats: raises when they stop."""
        await self.receive()

    async def measure_round_trip(self) -> None:
        for _ in range(_PROBES):
            await self.send(_PROBE)
            await self.receive(Beat)

    async def _next_message(self) -> object:
        try:
            while (message := self.parser.next_message()) is None:
                with trio.fail_after(_PATIENCE * self.timeout_s):
                    data = await self._stream.receive_some(1 << 18)
                if not data:
                    raise trio.BrokenResourceError
                self.parser.feed(data)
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

    def _frame(self, message: object) -> bytes:
        if message is _PROBE or message is _REPLY:
            message = self.clock.beat(trio.current_time(), wants_reply=message is _PROBE)
        return encode_frame(for_version(message, self.version))

    async def _write(self) -> None:
        """The stream's one writer. At the end it reads the peer out, lest a reset destroy our last words."""
        with self._writing, self._queued, contextlib.suppress(trio.BrokenResourceError):
            async for message in self._queued:
                await self._stream.send_all(self._frame(message))
            await self._stream.send_eof()
            while await self._stream.receive_some():
                pass

    async def _beat(self) -> None:
        while True:
            await trio.sleep(_BEAT_INTERVAL_S)
            if self.beating:
                self._queue(_REPLY)


@contextlib.asynccontextmanager
async def open_connection(
    stream: trio.abc.HalfCloseableStream, peer: str, timeout_s: float
) -> AsyncIterator[Connection]:
    """If the body fails or is cancelled, the peer is told why."""
    connection, grace_s = Connection(stream, peer, timeout_s), _ABORTING_S
    try:
        async with open_nursery() as nursery:
            nursery.start_soon(connection._write)
            nursery.start_soon(connection._beat)
            try:
                yield connection
                grace_s = connection.closing_s
            except TransceiverError as error:
                connection._queue(Abort(str(error)[:500], isinstance(error, PeerInterruptedError)))
                raise
            except BaseException as error:  # cancellation may come inside a group
                fault = isinstance(error, Exception)
                connection._queue(Abort("an internal error" if fault else "interrupted", interrupted=not fault))
                raise
            finally:
                connection.beating = False
                connection._outbox.close()
                connection._writing.deadline = trio.current_time() + grace_s
    finally:
        await trio.aclose_forcefully(stream)
