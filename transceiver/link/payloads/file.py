"""This module reads a file as the payload, and writes the bytes of a file or a pipe at the far end."""

import contextlib

import trio

from ...files.reading import PayloadReader
from ...files.writing import Output
from ...options.link_config import LinkConfig
from ...protocol.receiver.assembler import Assembler
from ...protocol.receiver.progress import Progress
from ...protocol.supplies import Block, BlockSupply, ByteStream
from ..stopwatch import Stopwatch
from .source import Source

CHUNK_BYTES = 1 << 17
_RETRY_S = 0.005


class FileBlocks:
    """This supplies a file's blocks to a caller that can wait for the disk."""

    def __init__(self, reader: PayloadReader, stream: ByteStream) -> None:
        self._reader = reader
        self._stream = stream

    def take(self, block: int) -> Block:
        taken = self._stream.take(block)
        while taken is None:
            self._stream.feed(self._reader.read(CHUNK_BYTES))
            taken = self._stream.take(block)
        return taken


class FileSource(Source):
    """This source reads a file ahead, in a thread."""

    def __init__(self, reader: PayloadReader, block_size: int, stopwatch: Stopwatch, fill_s: float) -> None:
        self._reader = reader
        self._stream = ByteStream(block_size)
        super().__init__(self._stream, stopwatch, fill_s)
        self._read, self._chunks = trio.open_memory_channel[tuple[bytes, float]](2)

    def always_ready(self) -> BlockSupply | None:
        return None if self._fill_s else FileBlocks(self._reader, self._stream)

    def take(self, block: int) -> Block | None:
        with contextlib.suppress(trio.WouldBlock):
            while self._stream.room:
                self._feed(*self._chunks.receive_nowait())
        return super().take(block)

    async def wait(self, *, data_in_flight: bool) -> bool:
        await self._stopwatch.sleep_until(self._due)
        while self._stream.room:
            self._feed(*await self._chunks.receive())
        return True

    async def run(self) -> None:
        chunk = None
        while chunk != b"":
            try:
                chunk = await trio.to_thread.run_sync(self._reader.read, CHUNK_BYTES, abandon_on_cancel=True)
            except BlockingIOError:  # another program made a pipe non-blocking
                await trio.sleep(_RETRY_S)
                continue
            await self._read.send((chunk, self._stopwatch.now()))

    @property
    def _has_ended(self) -> bool:
        return self._stream.exhausted

    def _feed(self, chunk: bytes, read_at: float) -> None:
        self._stream.feed(chunk)


class ByteSink:
    """This sink writes verified bytes to a file or a pipe. Without an output, they are verified and dropped."""

    def __init__(self, config: LinkConfig, output: Output | None) -> None:
        self._assembler = Assembler(config.code.block_size, may_skip=config.recovery.has_deadline)
        self._output = output

    def write(self, progress: Progress, now: float | None) -> None:
        data = bytearray()
        try:
            for contents in progress.delivered:
                for content in self._assembler.add(contents):
                    data += content
        finally:  # what came before a lost block is good
            if self._output is not None and data:
                self._output.write(bytes(data))

    def finish(self) -> None:
        self._assembler.finish()
        if self._output is not None:
            self._output.commit()
