"""This module takes locks against our other processes. Each ends with its process, however that ends."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator
from typing import BinaryIO

CAN_REPLACE_OPEN_FILES = sys.platform != "win32"

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateMutexW.restype = wintypes.HANDLE
    _WAIT_TIMEOUT = 0x102
    _WAIT_MS = 100  # at a time, so that Ctrl-C is noticed

    def claim(file: BinaryIO) -> bool:
        """Claim an open file, which always succeeds: no other process can remove a file while it is open."""
        return True

    @contextlib.contextmanager
    def exclusive(path: str) -> Iterator[None]:
        """Lock a file by a mutex that is named after the file, since a file that is held open could not be replaced."""
        with open(path, "ab"):
            name = hashlib.sha256(os.fsencode(os.path.normcase(os.path.realpath(path)))).hexdigest()
        mutex = wintypes.HANDLE(_kernel.CreateMutexW(None, False, f"transceiver-{name}"))
        if not mutex:
            raise ctypes.WinError(ctypes.get_last_error())
        try:
            while _kernel.WaitForSingleObject(mutex, _WAIT_MS) == _WAIT_TIMEOUT:
                pass
            try:
                yield
            finally:
                _kernel.ReleaseMutex(mutex)
        finally:
            _kernel.CloseHandle(mutex)

else:
    import fcntl

    def claim(file: BinaryIO) -> bool:
        """Claim a file for as long as it is open, and return False if another process has it.

        Where there are no locks, nobody has.
        """
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
        return True

    @contextlib.contextmanager
    def exclusive(path: str) -> Iterator[None]:
        """Lock a file, waiting until it is free. The file is made if there is none."""
        while True:
            with open(path, "ab") as file:
                with contextlib.suppress(OSError):  # this file system has no locks
                    fcntl.flock(file, fcntl.LOCK_EX)
                was_not_replaced = os.path.exists(path) and os.path.samestat(os.fstat(file.fileno()), os.stat(path))
                if was_not_replaced:
                    yield
                    return
