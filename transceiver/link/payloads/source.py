"""Payloads in real time: paced, and read from files and pipes."""

import contextlib
import math
from collections import deque
from typing import BinaryIO, NamedTuple

import trio

from ...base.log import log
from ...code.config import Code
from ...files.reading import PayloadReader
from ...options.link_config import require_room_for_crc
from ...protocol.config import StreamConfig
from ...protocol.framing import body_bytes, payload_bits
from ...protocol.messages import KNOWN
from ...protocol.payloads import Block, ByteStream, Payload, SeededStream
from ..pace import is_falling_behind

TEST, FILE, PIPE = "test", "file", "pipe"
_CHUNK_BYTES = 1 << 17
_LINGER_S = 0.02  # how long a pipe may take to fill a block before it goes out short


def fill_seconds(code: Code, stream: StreamConfig, payload: str) -> float:
    bits = payload_bits(code.block_size, checked=payload != TEST)
    return bits / stream.bitrate if stream.bitrate else 0.0


def warn_of_backlog(seconds: float) -> None:
    reason = "the source is backing up: the link carries less than --bitrate offers, so latency grows"
    log.warning("source_backing_up", reason=reason, backlog_s=round(seconds, 3))


class FileBlocks:
    """A file's blocks, for a caller that can wait for the disk."""

    def __init__(self, reader: PayloadReader, stream: ByteStream) -> None:
        self._reader, self._stream = reader, stream

    def take(self, block: int) -> Block:
        while (taken := self._stream.take(block)) is None:
            self._stream.feed(self._reader.read(_CHUNK_BYTES))
        return taken


class Source:
    """A payload whose blocks each take `fill_s` to fill, one after another, whether or not the link keeps up."""

    kind = TEST

    def __init__(self, payload: Payload, fill_s: float) -> None:
        self._payload, self._fill_s = payload, fill_s
        self._started: float | None = None
        self._filling_since = -math.inf
        self._backed_up = False

    def always_ready(self) -> Payload | None:
        """The same blocks without trio, unless they come at times of their own."""
        return None if self._fill_s else self._payload

    def _first_bit_at(self) -> float | None:
        """When the next block's first bit came, if it came at a time of its own."""
        return None

    @property
    def _due(self) -> float:
        return self._offered_at + self._fill_s

    @property
    def _offered_at(self) -> float:
        first_bit_at = self._first_bit_at()
        return self._filling_since if first_bit_at is None else max(self._filling_since, first_bit_at)

    def take(self, block: int) -> Block | None:
        if not self._fill_s:
            offered_at = self._first_bit_at()
            taken = self._payload.take(block)
            return taken if taken is None or offered_at is None else taken._replace(offered_at=offered_at)
        now = trio.current_time()
        if self._started is None:
            self._started = self._filling_since = now
        offered_at, due = self._offered_at, self._due
        if (now < due and not self._has_ended) or (taken := self._payload.take(block)) is None:
            return None
        if taken.kind in KNOWN:
            return taken
        if not self._backed_up and is_falling_behind(now - due, now - self._started, self._fill_s):
            self._backed_up = True
            warn_of_backlog(now - due)
        self._filling_since = due
        return taken._replace(offered_at=offered_at)

    @property
    def _has_ended(self) -> bool:
        """Only padding is left, which takes no time to fill."""
        return False

    async def wait(self, *, data_in_flight: bool) -> bool:
        """Until `take` is worth trying again. False means that the source is quiet: send padding."""
        await trio.sleep_until(self._due)
        return True

    async def run(self) -> None:
        """Whatever must go on in the background."""


class _Chunk(NamedTuple):
    data: bytes
    read_at: float


class ByteSource(Source):
    def __init__(self, file: BinaryIO, code: Code, stream: StreamConfig) -> None:
        require_room_for_crc(code)
        self._reader, self._body = PayloadReader(file), body_bytes(code.block_size)
        self._stream = ByteStream(code.block_size)
        self.kind = FILE if self._reader.is_file else PIPE
        super().__init__(self._stream, fill_seconds(code, stream, self.kind))
        self._read, self._chunks = trio.open_memory_channel[_Chunk](2)
        self._read_times: deque[tuple[int, float]] = deque()  # of a pipe: (bytes read so far, when)
        self._quiet = False

    def always_ready(self) -> Payload | None:
        return None if self._fill_s or self.kind == PIPE else FileBlocks(self._reader, self._stream)

    def _first_bit_at(self) -> float | None:
        taken, times = self._stream.digest.length - self._stream.waiting_bytes, self._read_times
        while len(times) > 1 and times[0][0] <= taken:
            times.popleft()
        return times[0][1] if times else None

    @property
    def _has_ended(self) -> bool:
        return self._stream.exhausted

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
                chunk = await trio.to_thread.run_sync(self._reader.read, _CHUNK_BYTES, abandon_on_cancel=True)
            except BlockingIOError:  # another program made the pipe non-blocking
                await trio.sleep(_LINGER_S / 4)
                continue
            await self._read.send(_Chunk(chunk, trio.current_time()))

    def _feed(self, chunk: _Chunk) -> None:
        self._quiet = False
        self._stream.feed(chunk.data)
        if self.kind == PIPE:
            self._read_times.append((self._stream.digest.length, chunk.read_at))


def new_source(code: Code, stream: StreamConfig, file: BinaryIO | None) -> Source:
    if file is None:
        return Source(SeededStream(code.block_size, stream.seed), fill_seconds(code, stream, TEST))
    return ByteSource(file, code, stream)
