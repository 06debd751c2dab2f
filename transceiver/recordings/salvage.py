"""Putting a file together from blocks of which some may be lost."""

from ..code.braided_code import body_bytes
from ..files.writing import Output
from ..protocol.sealing import TRAILER_BYTES, Digest, Role
from .file_layout import Encoding


class Salvage:
    """In a file, zeros stand for lost bytes. A pipe cannot mark them, so it gets nothing after the first."""

    def __init__(self, encoding: Encoding, output: Output | None) -> None:
        self.lost: list[tuple[int, int | None]] = []  # [start, stop) in bytes; None is an unknown end
        self.good_blocks = 0
        self._encoding = encoding
        self._output = output
        self._body = body_bytes(encoding.block_size)
        self._digest = Digest()
        self._trailer = b""
        self._trailer_whole = True
        self._missing_blocks = 0  # since the last good one

    @property
    def has_trailer(self) -> bool:
        return self._trailer_whole and len(self._trailer) >= TRAILER_BYTES

    def add(self, block: tuple[Role, bytes] | None) -> None:
        if block is None:
            self._missing_blocks += 1
            return
        role, content = block
        self.good_blocks += 1
        if role == Role.TRAILER:
            self._trailer_whole &= not (self._trailer and self._missing_blocks)
            self._trailer = (self._trailer + content)[:TRAILER_BYTES]
        else:
            self._lose(self._missing_blocks * self._body)
            self._write(content)
        self._missing_blocks = 0

    def finish(self) -> bool:
        """Is the file whole? If not, `lost` says what is missing."""
        written = self._digest.length
        length = self._encoding.payload_bytes
        sha256 = self._encoding.payload_sha256
        if self.has_trailer:
            length = int.from_bytes(self._trailer[:8], "big")
            sha256 = self._trailer[8:].hex()
        if length is None or length > written:
            self.lost.append((written, length))
        return not self.lost and sha256 == self._digest.sha256

    def _lose(self, count: int) -> None:
        if count:
            self.lost.append((self._digest.length, self._digest.length + count))
            for _ in range(count // self._body):
                self._write(bytes(self._body))

    def _write(self, content: bytes) -> None:
        self._digest.update(content)
        if self._output is not None and (self._output.is_file or not self.lost):
            self._output.write(content)
