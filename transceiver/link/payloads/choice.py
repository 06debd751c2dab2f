"""Which source an input is."""

from typing import BinaryIO

from ...files.reading import PayloadReader
from ...options.link_config import LinkConfig
from ...options.timing import fill_seconds
from ...protocol.payloads import FILE, PIPE, TEST, SeededStream
from .file import FileSource
from .pipe import LivePipe, PipeSource
from .source import Source


def payload_of(input: BinaryIO | None) -> str:
    return TEST if input is None else FILE if PayloadReader(input).is_file else PIPE


def new_source(config: LinkConfig, input: BinaryIO | None, *, always_on: bool = False) -> Source:
    size = config.code.block_size
    fill_s = fill_seconds(config.code, config.stream, checked=config.is_checked(real_data=input is not None))
    if input is None:
        return Source(SeededStream(size, config.stream.seed), fill_s)
    if (reader := PayloadReader(input)).is_file:
        return FileSource(reader, size, fill_s)
    return LivePipe(reader, size) if always_on and reader.can_be_polled else PipeSource(reader, size, fill_s)
