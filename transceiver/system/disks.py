"""This module knows how each system's disks compare names, and how a write is made to last."""

import contextlib
import os
import sys
import unicodedata


def comparable_name(path: str) -> str:
    """Return a form that is equal for all the spellings of a path that the usual file system takes for one."""
    if sys.platform == "darwin":  # its disks ignore case, and how an accent is composed
        return unicodedata.normalize("NFD", path).casefold()
    return os.path.normcase(path)


def make_durable(descriptor: int) -> None:
    """Return only when a file's data is on the disk itself."""
    if sys.platform == "darwin":
        import fcntl

        with contextlib.suppress(OSError):  # `fsync` leaves it in the drive's cache, but some file systems have no more
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)
