"""This module writes to a path that a user has named. A file is never left half written under its name."""

import contextlib
import errno
import os
import re
import secrets
import select
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..base.errors import LinkError, UsageError
from ..system import file_locks
from ..system.disks import make_durable
from ..system.errors import is_closed_pipe, reason
from .paths import STDERR, STDOUT, Kind, PathName, path_info

_STREAM_NAMES = {STDOUT: "standard output", STDERR: "standard error"}
_NAME_IN_PART = 48  # characters, so that a long name still leaves room


def clear_abandoned_parts(folder: Path, name_pattern: str) -> None:
    """Remove the temporary files that killed processes left behind.

    A living process holds a lock on its part file. On Windows, an open file cannot be removed anyway.
    """
    with contextlib.suppress(OSError):
        for part in folder.glob(".*.part"):
            if re.fullmatch(rf"\.{name_pattern}\.[0-9a-f]{{8}}\.part", part.name) and part.is_file():
                with contextlib.suppress(OSError):
                    with part.open("ab") as file:
                        abandoned = file_locks.claim(file)
                    if abandoned:
                        part.unlink()


def write_all(file: BinaryIO, data: bytes) -> None:
    """Write all of the data.

    It goes through the file and not its descriptor, since on Windows only that can write Unicode to a console.
    """
    rest = memoryview(data)
    while rest:
        written: int | None = file.write(rest)
        if written is None:  # another program made it non-blocking
            select.select([], [file], [])
        rest = rest[written:]


def write_failure(name: object, error: OSError) -> LinkError:
    if is_closed_pipe(error):
        return LinkError(f"the program reading {name} closed it")
    return LinkError(f"cannot write {name}: {'it is closed' if error.errno == errno.EBADF else reason(error)}")


class Output:
    """An output is written safely.

    A file takes its name at `commit`, and not before. Streams, pipes and devices are written as they are.

    With a `mode` of "w" or "a", so is a file: for one that is read while it grows.
    """

    def __init__(self, name: PathName, *, mode: str = "", dash: int = STDOUT) -> None:
        info = path_info(name, dash)
        self.name = _STREAM_NAMES.get(info.descriptor or -1, os.fspath(name))
        self._path = Path(os.path.realpath(name))
        self._temporary: Path | None = None
        try:
            if info.descriptor is not None:  # opening it anew would lose the shell's position, or its >>
                self._file: BinaryIO = open(info.descriptor, "wb", buffering=0, closefd=False)  # noqa: SIM115
            elif mode or info.kind not in (Kind.FILE, Kind.MISSING):
                self._file = open(name, "ab" if mode == "a" else "wb", buffering=0)  # noqa: SIM115
            else:
                self._open_part(exists=info.kind == Kind.FILE)
        except OSError as error:
            raise UsageError(f"cannot write {self.name}: {reason(error)}") from None

    def _open_part(self, *, exists: bool) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._path.stat()  # a name that is too long, or a loop of links, would fail only at the end
        if exists and not os.access(self._path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        short = self._path.name[:_NAME_IN_PART]
        clear_abandoned_parts(self._path.parent, re.escape(short))
        self._temporary = self._path.with_name(f".{short}.{secrets.token_hex(4)}.part")
        self._file = open(self._temporary, "xb", buffering=0)  # noqa: SIM115
        file_locks.claim(self._file)
        if exists:
            with contextlib.suppress(OSError):  # not every file system has modes
                self._temporary.chmod(self._path.stat().st_mode & 0o777)

    @property
    def is_file(self) -> bool:
        return self._temporary is not None

    def write(self, data: bytes) -> None:
        with self._explaining():
            write_all(self._file, data)

    def sync(self) -> None:
        with self._explaining():
            make_durable(self._file.fileno())

    def commit(self, suffix: str = "") -> None:
        if self._temporary is not None:
            self.sync()
            with self._explaining():
                if not file_locks.CAN_REPLACE_OPEN_FILES:
                    self._file.close()
                self._temporary.replace(f"{self._path}{suffix}")

    def __enter__(self) -> "Output":
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):
            self._file.close()
            if self._temporary is not None:
                self._temporary.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise write_failure(self.name, error) from None


def check_writable(name: PathName, dash: int = STDOUT) -> None:
    """Fail before a long run, not after it. A FIFO is left alone: opening it would wake its reader."""
    if path_info(name, dash).kind != Kind.PIPE:
        with Output(name, dash=dash):
            pass


def write_file(name: PathName, data: bytes) -> None:
    with Output(name) as output:
        output.write(data)
        output.commit()


def append_to(name: PathName, data: bytes) -> None:
    """Append to a file, and return only when the data is on disk."""
    with Output(name, mode="a") as output:
        output.write(data)
        output.sync()


@contextlib.contextmanager
def locked(name: PathName) -> Iterator[None]:
    """Lock a file against our other processes. The file is made if there is none."""
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(file_locks.exclusive(os.fspath(name)))
        except OSError as error:
            raise UsageError(f"cannot write {name}: {reason(error)}") from None
        yield
