"""Payloads in real time: paced, and read from files and pipes."""

import contextlib
import math
import os
import stat
from typing import BinaryIO

import trio

from ..code.config import Code
from ..errors import LinkError
from ..files import reason
from ..options.link_config import require_room_for_crc
from ..protocol.config import StreamConfig
from ..protocol.framing import body_bytes
from ..protocol.messages import KNOWN
from ..protocol.payloads import Block, ByteStream, Payload, SeededStream

TEST, FILE, PIPE = "test", "file", "pipe"
_CHUNK_BYTES = 1 << 17
_LINGER_S = 0.02  # how long a pipe may take to fill a block before it goes out short
_MAX_BACKLOG_S = 1.0  # how much lost time a paced source makes up for


class Source:
    """A payload that offers no more than `bitrate` bits a second."""

    kind = TEST

    def __init__(self, payload: Payload, bits_per_block: int, bitrate: float | None) -> None:
        self._payload = payload
        self._interval_s = bits_per_block / bitrate if bitrate else 0.0
        self._due = -math.inf

    def take(self, block: int) -> Block | None:
        if not self._interval_s:
            return self._payload.take(block)
        if (now := trio.current_time()) < self._due:
            return None
        taken = self._payload.take(block)
        if taken is not None and taken.kind not in KNOWN:
            self._due = (now if self._due < now - _MAX_BACKLOG_S else self._due) + self._interval_s
        return taken

    async def wait(self, *, data_in_flight: bool) -> bool:
        """Until `take` is worth trying again. False means that the source is quiet: send padding."""
        await trio.sleep_until(self._due)
        return True

    async def run(self) -> None:
        """Whatever must go on in the background."""


class ByteSource(Source):
    def __init__(self, file: BinaryIO, code: Code, bitrate: float | None) -> None:
        require_room_for_crc(code)
        self._file, self._body = file, body_bytes(code.block_size)
        self._stream = ByteStream(code.block_size)
        super().__init__(self._stream, 8 * self._body, bitrate)
        self.kind = FILE if stat.S_ISREG(os.fstat(file.fileno()).st_mode) else PIPE
        self._read, self._chunks = trio.open_memory_channel[bytes](2)
        self._quiet = False

    @property
    def _hungry(self) -> bool:
        return self._stream.waiting_bytes < self._body and not self._stream.finished

    def take(self, block: int) -> Block | None:
        with contextlib.suppress(trio.WouldBlock):
            while self._hungry:
                self._feed(self._chunks.receive_nowait())
        return super().take(block)

    async def wait(self, *, data_in_flight: bool) -> bool:
        if trio.current_time() < self._due:
            return await super().wait(data_in_flight=data_in_flight)
        if not (data_in_flight or self._stream.waiting_bytes) and self._hungry:
            self._feed(await self._chunks.receive())
        with trio.move_on_after(math.inf if self.kind == FILE else 0 if self._quiet else _LINGER_S):
            while self._hungry:
                self._feed(await self._chunks.receive())
            return True
        self._quiet = True
        self._stream.flush()
        return self._stream.waiting_bytes > 0

    async def run(self) -> None:
        chunk = None
        while chunk != b"":
            try:
                chunk = await trio.to_thread.run_sync(
                    os.read, self._file.fileno(), _CHUNK_BYTES, abandon_on_cancel=True
                )
            except BlockingIOError:  # another program made the pipe non-blocking
                await trio.sleep(_LINGER_S / 4)
                continue
            except OSError as error:
                raise LinkError(f"cannot read the input: {reason(error)}") from None
            await self._read.send(chunk)

    def _feed(self, chunk: bytes) -> None:
        self._quiet = False
        self._stream.feed(chunk)


def new_source(code: Code, stream: StreamConfig, file: BinaryIO | None) -> Source:
    if file is None:
        return Source(SeededStream(code.block_size, stream.seed), code.block_size, stream.bitrate)
    return ByteSource(file, code, stream.bitrate)
