"""This module says what a path is, and which paths are one thing under two names."""

import contextlib
import os
import re
import stat
from enum import Enum, auto
from typing import Any, NamedTuple

from ..base.errors import UsageError, require
from ..base.scalars import quoted
from ..system.disks import comparable_name

PathName = str | os.PathLike[str]
STANDARD_STREAM = "-"
STDIN, STDOUT, STDERR = range(3)
_DESCRIPTOR_FOLDER = re.compile(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd")
_MAX_LINKS = 40


class Kind(Enum):
    MISSING = auto()
    FILE = auto()
    FOLDER = auto()
    PIPE = auto()  # or a socket
    DEVICE = auto()


class PathInfo(NamedTuple):
    kind: Kind
    identity: object  # equal for all the names of one thing
    descriptor: int | None  # if it is another name for a stream that we were started with


def path_text(name: Any) -> str:
    require(isinstance(name, str | os.PathLike), f"{quoted(name)} is not a path")
    text = os.fsdecode(name)
    with contextlib.suppress(UnicodeError):
        if text and b"\0" not in os.fsencode(text):
            return text
    raise UsageError(f"{quoted(text)} is not a path")


def _named_descriptor(path: str) -> int | None:
    """Return the descriptor that a path such as /dev/stdout or /dev/fd/3 names, or that a link to one does."""
    for _ in range(_MAX_LINKS):
        folder, last = os.path.split(path)
        if re.fullmatch(r"[0-9]{1,9}", last) and _DESCRIPTOR_FOLDER.fullmatch(os.path.realpath(folder)):
            return int(last)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def _kind(mode: int) -> Kind:
    if stat.S_ISREG(mode) or stat.S_ISDIR(mode):
        return Kind.FILE if stat.S_ISREG(mode) else Kind.FOLDER
    return Kind.DEVICE if stat.S_ISCHR(mode) or stat.S_ISBLK(mode) else Kind.PIPE


def _identity(status: os.stat_result, otherwise: object) -> object:
    """Return what identifies a file, or `otherwise` if it has no number.

    On Windows, every device and every pipe has the number 0.
    """
    return (status.st_dev, status.st_ino) if status.st_ino else otherwise


def descriptor_info(descriptor: int) -> PathInfo:
    try:
        status = os.fstat(descriptor)
    except OSError:
        return PathInfo(Kind.MISSING, descriptor, descriptor)
    return PathInfo(_kind(status.st_mode), _identity(status, descriptor), descriptor)


def path_info(name: PathName, dash: int = STDOUT) -> PathInfo:
    """Find out what a path is. `dash` is the stream that - stands for."""
    path = path_text(name)
    descriptor = dash if path == STANDARD_STREAM else _named_descriptor(path)
    if descriptor is not None:
        return descriptor_info(descriptor)
    try:
        status = os.stat(path)
    except OSError:
        kind = Kind.FOLDER if path.endswith((os.sep, "/")) else Kind.MISSING
        return PathInfo(kind, comparable_name(os.path.realpath(path)), None)
    info = PathInfo(_kind(status.st_mode), _identity(status, os.path.normcase(os.path.abspath(path))), None)
    # A file that the shell has opened for our output must not be replaced behind the shell's back.
    streams = map(descriptor_info, (STDOUT, STDERR) if dash != STDIN and info.kind == Kind.FILE else ())
    return next((stream for stream in streams if stream.identity == info.identity), info)


def is_null(name: PathName) -> bool:
    info = path_info(name)
    return info.descriptor is None and info.identity == path_info(os.devnull).identity


class _Claim(NamedTuple):
    role: str
    name: str
    info: PathInfo
    writes: bool


class PathClaims:
    """These are the paths of all that one run reads and writes. No output may land on an input or on another output."""

    def __init__(self) -> None:
        self._claims: list[_Claim] = []

    def read(self, role: str, name: PathName) -> None:
        info = path_info(name, STDIN)
        for descriptor, stream in ((STDOUT, "standard output"), (STDERR, "standard error")):
            redirected = info.kind == Kind.FILE and descriptor_info(descriptor).identity == info.identity
            require(not redirected, f"{stream} would overwrite {name}, which is {role}")
        self._add(_Claim(role, path_text(name), info, writes=False))

    def write(self, role: str, name: PathName, dash: int = STDOUT) -> None:
        self._add(_Claim(role, path_text(name), path_info(name, dash), writes=True))

    def _add(self, claim: _Claim) -> None:
        for earlier in self._claims:
            writer, other = (claim, earlier) if claim.writes else (earlier, claim)
            if writer.writes and _collide(writer, other):
                raise UsageError(f"{writer.role} would overwrite {other.name}, which is {other.role}")
        self._claims.append(claim)


def _collide(writer: _Claim, other: _Claim) -> bool:
    ours = writer.info
    theirs = other.info
    if ours.descriptor is not None and theirs.descriptor is not None and other.writes:
        return ours.descriptor == theirs.descriptor == STDOUT  # the rest are the user's to join, as with 2>&1
    is_two_way = ours.kind == Kind.PIPE and None not in (ours.descriptor, theirs.descriptor)  # a socket as both streams
    return ours.identity == theirs.identity and ours.kind != Kind.DEVICE and not is_two_way
