"""This module reads a user's file, with errors that say why it cannot be read."""

import io
import os
import stat
import zlib
from functools import partial
from typing import BinaryIO

from ..base.errors import LinkError, UsageError, require
from ..system.errors import reason
from .paths import STANDARD_STREAM, STDIN, PathName, path_text

_PIECE_BYTES = 1 << 16


def open_input(name: PathName) -> BinaryIO:
    """Open a file or standard input, unbuffered, so that a read returns what a pipe has and holds no lock at exit."""
    is_stdin = path_text(name) == STANDARD_STREAM
    try:
        return open(STDIN if is_stdin else name, "rb", buffering=0, closefd=not is_stdin)
    except OSError as error:
        raise UsageError(f"cannot read {name}: {reason(error)}") from None


def read_bytes(name: PathName, limit: int) -> bytes:
    """Read a whole file of up to `limit` bytes.

    It is read in pieces, since Windows would commit memory for all that one read asks for.
    """
    data = bytearray()
    try:
        with io.BufferedReader(open_input(name)) as file:  # type: ignore[type-var]
            while True:
                piece = file.read(_PIECE_BYTES)
                data += piece
                require(len(data) <= limit, f"{name} is larger than the limit of {limit:,} bytes")
                if len(piece) < _PIECE_BYTES:  # the end; a terminal would wait for a second Ctrl-D
                    break
    except OSError as error:
        raise UsageError(f"cannot read {name}: {reason(error)}") from None
    return bytes(data)


class PayloadReader:
    """This reads a payload piece by piece. If a file changes meanwhile, the pieces are of no file that ever existed."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._opened = os.fstat(file.fileno())
        self.is_file = stat.S_ISREG(self._opened.st_mode)
        self._start = file.tell() if self.is_file else 0
        self._crc = 0

    def fileno(self) -> int:
        return self._file.fileno()

    def read(self, size: int) -> bytes:
        """Empty at the end. Raises BlockingIOError if another program has made a pipe non-blocking."""
        try:
            data = os.read(self._file.fileno(), size)
            if self.is_file and self._has_changed(data):
                raise LinkError("the input changed while it was being read: send it again once it is still")
        except BlockingIOError:
            raise
        except (OSError, ValueError) as error:
            raise LinkError(
                f"cannot read the input: {reason(error) if isinstance(error, OSError) else error}"
            ) from None
        return data

    def _has_changed(self, data: bytes) -> bool:
        self._crc = zlib.crc32(data, self._crc)
        before = self._opened
        now = os.fstat(self._file.fileno())
        if (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
            return True
        if data or now.st_ctime_ns == before.st_ctime_ns:
            return False
        # Renamed, or else rewritten by a program that put the old time back: only the bytes can tell.
        self._file.seek(self._start)
        crc = 0
        for piece in iter(partial(self._file.read, _PIECE_BYTES), b""):
            crc = zlib.crc32(piece, crc)
        return crc != self._crc
