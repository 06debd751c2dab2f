"""This module reads a pipe as the payload, whose bytes may come at any time."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import trio

from ...files.reading import PayloadReader
from ...protocol.supplies import Block, ByteStream, padding_block
from ...system import pipes
from ..stopwatch import Stopwatch
from .file import FileSource
from .source import Source

_LINGER_S = 0.02  # how long a pipe may take to fill a block before it goes out short


class _Read(NamedTuple):
    bytes_so_far: int
    at: float


class PipeSource(FileSource):
    """The link waits for this pipe's bytes, once padding has pushed the last data through the window."""

    def __init__(self, reader: PayloadReader, block_size: int, stopwatch: Stopwatch, fill_s: float) -> None:
        super().__init__(reader, block_size, stopwatch, fill_s)
        self._reads: deque[_Read] = deque()
        self._quiet = False

    def always_ready(self) -> None:
        return None

    async def wait(self, *, data_in_flight: bool) -> bool:
        if self._stopwatch.now() < self._due:
            await self._stopwatch.sleep_until(self._due)
            return True
        if not (data_in_flight or self._stream.waiting_bytes) and self._stream.room:
            self._feed(*await self._chunks.receive())
        with trio.move_on_after(0 if self._quiet else _LINGER_S):
            while self._stream.room:
                self._feed(*await self._chunks.receive())
            return True
        self._quiet = True
        self._stream.flush()
        return self._stream.waiting_bytes > 0

    def _first_bit_at(self) -> float | None:
        bytes_taken = self._stream.digest.length - self._stream.waiting_bytes
        while len(self._reads) > 1 and self._reads[0].bytes_so_far <= bytes_taken:
            self._reads.popleft()
        return self._reads[0].at if self._reads else None

    def _feed(self, chunk: bytes, read_at: float) -> None:
        self._quiet = False
        self._stream.feed(chunk)
        self._reads.append(_Read(self._stream.digest.length, read_at))


class LivePipe(Source):
    """This source reads a pipe without ever waiting for it.

    In real time the link is always on the air, and each block takes what the pipe holds at that moment.
    """

    def __init__(self, reader: PayloadReader, block_size: int, stopwatch: Stopwatch) -> None:
        self._reader = reader
        self._stream = ByteStream(block_size)
        self._padding = padding_block(block_size)
        super().__init__(self._stream, stopwatch)
        self._readable_since: float | None = None
        self._taken = trio.Event()

    def take(self, block: int) -> Block:
        stream = self._stream
        since = self._readable_since
        self._readable_since = None
        while stream.room and pipes.is_readable(self._reader.fileno()):
            stream.feed(self._reader.read(stream.room))
        stream.flush()
        self._taken.set()
        return replace(stream.take(block) or self._padding, offered_at=since)

    async def run(self) -> None:
        while not self._stream.finished:
            await pipes.wait_readable(self._reader.fileno())
            self._readable_since = self._stopwatch.now()
            self._taken = trio.Event()
            await self._taken.wait()
