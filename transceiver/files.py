"""Files that users name: opened with errors that say why, and never left half written under their name."""

import contextlib
import os
import secrets
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .errors import LinkError, UsageError

PathName = str | os.PathLike[str]
STANDARD_STREAM = "-"


def reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def open_input(name: PathName) -> BinaryIO:
    """Unbuffered, so that a read returns what a pipe has and holds no lock at exit."""
    try:
        return open(0 if name == STANDARD_STREAM else name, "rb", buffering=0, closefd=name != STANDARD_STREAM)
    except OSError as error:
        raise UsageError(f"cannot read {name}: {reason(error)}") from None


class Output:
    """A file takes its name at `commit`, and not before. Pipes and devices are written as they are."""

    def __init__(self, name: PathName) -> None:
        self.name = "standard output" if name == STANDARD_STREAM else os.fspath(name)
        self._path = Path(os.path.realpath(name))
        self._temporary: Path | None = None
        try:
            if name == STANDARD_STREAM:
                self._file = open(sys.stdout.fileno(), "wb", buffering=0, closefd=False)  # noqa: SIM115
            elif (os.path.exists(name) and not os.path.isfile(name)) or self.name.endswith(os.sep):
                self._file = open(name, "wb", buffering=0)  # noqa: SIM115
            else:
                self._temporary = self._path.with_name(f".{self._path.name[:48]}.{secrets.token_hex(4)}.part")
                self._file = open(self._temporary, "xb", buffering=0)  # noqa: SIM115
                if self._path.exists():
                    self._temporary.chmod(self._path.stat().st_mode & 0o777)
        except OSError as error:
            raise UsageError(f"cannot write {self.name}: {reason(error)}") from None

    @property
    def is_file(self) -> bool:
        return self._temporary is not None

    def write(self, data: bytes) -> None:
        rest = memoryview(data)
        with self._explaining():
            while rest:
                rest = rest[os.write(self._file.fileno(), rest) :]

    def commit(self, suffix: str = "") -> None:
        with self._explaining():
            if self._temporary is not None:
                os.fsync(self._file.fileno())
                self._file.close()
                self._temporary.replace(f"{self._path}{suffix}")

    def __enter__(self) -> "Output":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
        if self._temporary is not None:
            self._temporary.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise LinkError(f"the program reading {self.name} closed it") from None
        except OSError as error:
            raise LinkError(f"cannot write {self.name}: {reason(error)}") from None


def check_writable(name: PathName) -> None:
    """Fail before a long run, not after it."""
    if not os.path.exists(name) or os.path.isfile(name) or os.path.isdir(name):  # opening a FIFO would wake its reader
        with Output(name):
            pass


def write_file(name: PathName, data: bytes) -> None:
    with Output(name) as output:
        output.write(data)
        output.commit()


def append_to(name: PathName, data: bytes) -> None:
    """On disk when it returns."""
    try:
        with open(name, "ab") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise LinkError(f"cannot write {name}: {reason(error)}") from None


@contextlib.contextmanager
def locked(name: PathName) -> Iterator[None]:
    """Against other processes of ours, where the system has locks. The file is made if there is none."""
    while True:
        try:
            file = open(name, "ab")  # noqa: SIM115
        except OSError as error:
            raise UsageError(f"cannot write {name}: {reason(error)}") from None
        with file:
            if sys.platform != "win32":
                import fcntl

                with contextlib.suppress(OSError):
                    fcntl.flock(file, fcntl.LOCK_EX)
                if os.path.samestat(os.fstat(file.fileno()), os.stat(name)):  # not replaced while we waited
                    yield
                    return
                continue
        yield
        return
