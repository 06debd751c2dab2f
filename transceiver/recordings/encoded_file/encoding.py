"""This module encodes a file as a recording of symbols."""

import dataclasses
import itertools
import math
from typing import BinaryIO

import numpy as np

from channel.channel_config import ChannelConfig
from channel.medium import Signal
from channel.modulation import MODULATIONS

from ...code.encoder import Encoder
from ...code.pairs import take_excerpt
from ...files.paths import PathName
from ...files.reading import PayloadReader
from ...files.writing import Output, check_writable
from ...link.emulated_channel import new_medium
from ...link.payloads.file import FileBlocks
from ...protocol.checked_blocks import unpack_blocks
from ...protocol.messages import PADDING
from ...protocol.stream_config import StreamConfig
from ...protocol.supplies import ByteStream, padding_block
from ..container.metadata import FLOAT_TYPES, require_fit_datatype, write_metadata
from ..container.names import DATA, META, part_name
from .layout import Encoding

WRITTEN_TYPES = {"rf32_le": "<f4", "cf32_le": "<c8"}


def encode_file(
    file: BinaryIO, name: PathName, encoding: Encoding, datatype: str | None, channel: ChannelConfig, seed: int
) -> Encoding:
    """Write a file's symbols as a recording, and return `encoding` completed with the lengths."""
    stream = ByteStream(encoding.block_size)
    encoder = Encoder(encoding.code)
    modulation = MODULATIONS[encoding.modulation]
    datatype = datatype or FLOAT_TYPES[modulation.dimensions]
    require_fit_datatype(datatype, modulation)
    medium = new_medium(encoding.code, StreamConfig(rate=encoding.rate, seed=seed, modulation=modulation.name), channel)
    blocks = FileBlocks(PayloadReader(file), stream)
    tail = 0  # padding blocks in a row
    check_writable(part_name(name, META))
    with Output(part_name(name, DATA)) as output:
        for number in itertools.count():
            block = padding_block(encoding.block_size) if encoding.is_padding(number) else blocks.take(number)
            if encoding.starts_segment(number):
                encoder.restart()
            information = unpack_blocks([block.data], encoding.block_size)
            bits = take_excerpt(encoding.code, encoder.encode(information).reshape(1, -1), encoding.excerpt)
            if channel.esn0_db == math.inf:
                samples = modulation.modulate(bits, encoding.block_size)
            else:
                position = number * encoding.symbols
                signal = Signal(None, bits, position, position, modulation, encoding.block_size)
                samples = medium.carry(signal).samples
            symbols = samples.view(np.complex64) if modulation.dimensions == 2 else samples
            output.write(symbols.astype(WRITTEN_TYPES[datatype]).tobytes())
            tail = tail + 1 if block.kind == PADDING else 0
            if tail == encoding.tail_blocks:
                break
        output.commit()
    encoding = dataclasses.replace(
        encoding, blocks=number + 1, payload_bytes=stream.digest.length, payload_sha256=stream.digest.sha256
    )
    fields = {"kind": "file", **encoding.metadata_fields()}
    write_metadata(name, datatype, fields, [], version=encoding.format, symbol_rate=channel.symbol_rate)
    return encoding
