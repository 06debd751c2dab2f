"""This module writes text so that a slow reader, or a terminal that Ctrl-S has stopped, holds up nothing else."""

import codecs
import contextlib
import io
import os
import sys
import threading
from collections.abc import Callable, Iterator

from ...base.errors import LinkError, TransceiverError
from ...files.paths import STDERR, STDIN, STDOUT, Kind, descriptor_info
from ...files.writing import Output
from ...system.console import is_terminal

_MAX_WAITING_BYTES = 64 << 20
_ERRORS = "transceiver"
_IN_ASCII = dict(zip("░▒▓█▁▂▃▄▅▆▇━─┃◀✗●↑↓±·•╸╺…", ".:+#_.,-=*#=-|<x*^v~.o--.", strict=True)) | {
    "\N{COMBINING TILDE}": ""
}
_IN_ASCII |= dict.fromkeys(map(chr, range(0x2800, 0x2900)), ".")  # Braille


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_IN_ASCII.get(letter, "?") for letter in error.object[error.start : error.end]), error.end


codecs.register_error(_ERRORS, _nearest_ascii)


def reserve_closed_streams() -> None:
    """Open the null device on any closed standard stream, so that a later file cannot take its number."""
    for descriptor, flags in ((STDIN, os.O_WRONLY), (STDOUT, os.O_RDONLY), (STDERR, os.O_WRONLY)):
        if descriptor_info(descriptor).kind == Kind.MISSING:
            os.open(os.devnull, flags)  # the wrong way round, so that using it still fails


class TextWriter(io.TextIOBase):
    """A text writer writes at once or, `in_background`, from a thread.

    After a failure it keeps the cause, and drops the rest.
    """

    def __init__(
        self, open_output: Callable[[], Output], encoding: str = "utf-8", descriptor: int | None = None
    ) -> None:
        self.failure: TransceiverError | None = None
        self.in_background = False
        self._open_output = open_output
        self._encoder = codecs.getincrementalencoder(encoding)(_ERRORS)
        self._encoding = encoding
        self._descriptor = descriptor
        self._output: Output | None = None
        self._waiting = bytearray()
        self._lock = threading.RLock()
        self._writer: threading.Thread | None = None

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._encoding

    @property
    def is_busy(self) -> bool:
        return self._writer is not None

    def isatty(self) -> bool:
        return self._descriptor is not None and is_terminal(self._descriptor)

    def fileno(self) -> int:
        return super().fileno() if self._descriptor is None else self._descriptor

    def write(self, text: str) -> int:
        with self._lock:
            if len(self._waiting) > _MAX_WAITING_BYTES:
                self.failure = LinkError(f"{_MAX_WAITING_BYTES:,} bytes of text are waiting for a reader")
            if self.failure is None:
                self._waiting += self._encoder.encode(text)
            if not (self.in_background or self.is_busy):
                self._write_waiting()
            elif not self.is_busy:
                self._writer = threading.Thread(target=self._write_waiting, daemon=True)
                self._writer.start()
        return len(text)

    def _write_waiting(self) -> None:
        while True:
            with self._lock:
                data = bytes(self._waiting)
                self._waiting = bytearray()
                if not data or self.failure is not None:
                    self._writer = None
                    return
            try:
                self._output = self._output or self._open_output()  # not before: opening a FIFO waits for its reader
                self._output.write(data)
            except TransceiverError as error:
                self.failure = error

    def drain(self, timeout_s: float | None = None) -> None:
        writer = self._writer
        if writer is not None:
            writer.join(timeout_s)

    def close(self) -> None:
        if self._output is not None and not self.is_busy:
            self._output.__exit__()


def _standard_writer(descriptor: int, stream: object) -> TextWriter:
    return TextWriter(lambda: Output("-", dash=descriptor), getattr(stream, "encoding", None) or "utf-8", descriptor)


class TextWriters:
    """This owns every text writer of a run, of which the standard streams are the first two."""

    def __init__(self) -> None:
        self.stdout = _standard_writer(STDOUT, sys.stdout)
        self.stderr = _standard_writer(STDERR, sys.stderr)
        self._all = [self.stdout, self.stderr]

    def open(self, name: str, mode: str) -> TextWriter:
        writer = TextWriter(lambda: Output(name, mode=mode))
        self._all.append(writer)
        writer.in_background = self.stdout.in_background
        return writer

    def move_to_background(self) -> None:
        for writer in self._all:
            writer.in_background = True

    def drain(self, timeout_s: float | None = None) -> None:
        for writer in self._all:
            writer.drain(timeout_s)

    def raise_failure(self) -> None:
        """Raise the failure of any writer but standard error, whose own has nowhere to be reported."""
        for writer in self._all:
            if writer.failure is not None and writer is not self.stderr:
                raise writer.failure

    @contextlib.contextmanager
    def installed(self) -> Iterator[None]:
        with contextlib.redirect_stdout(self.stdout), contextlib.redirect_stderr(self.stderr):
            try:
                yield
            finally:
                for writer in self._all:
                    writer.close()
