"""This module waits for pipes, and tells whether one has something to be read. Its end counts as something."""

import contextlib
import os
import select
import stat
import sys
from contextlib import ExitStack

_READ_BYTES = 4096

if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes import wintypes

    _kernel = ctypes.WinDLL("kernel32")
    _POLL_S = 0.002

    def can_be_polled(descriptor: int) -> bool:
        """Return whether a descriptor is a pipe. A console cannot tell whether a whole line has been typed."""
        return stat.S_ISFIFO(os.fstat(descriptor).st_mode)

    def is_readable(descriptor: int) -> bool:
        waiting = wintypes.DWORD()
        handle = wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))
        is_open = _kernel.PeekNamedPipe(handle, None, 0, None, ctypes.byref(waiting), None)
        return not is_open or waiting.value > 0

    async def wait_readable(descriptor: int) -> None:
        """Poll a pipe until it is readable, since Windows can wait only for sockets."""
        import trio  # here, so that --help need not wait for it

        await trio.lowlevel.checkpoint()
        while not is_readable(descriptor):  # noqa: ASYNC110
            await trio.sleep(_POLL_S)

    def open_lasting_fifo(name: str, stack: ExitStack) -> int:
        """Connect to a named pipe, which on Windows lasts as long as the program that serves it."""
        descriptor = os.open(name, os.O_RDONLY | os.O_BINARY)
        stack.callback(os.close, descriptor)
        return descriptor

else:

    def can_be_polled(descriptor: int) -> bool:
        mode = os.fstat(descriptor).st_mode
        return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) or os.isatty(descriptor)

    def is_readable(descriptor: int) -> bool:
        readable, _, _ = select.select([descriptor], [], [], 0)
        return bool(readable)

    async def wait_readable(descriptor: int) -> None:
        import trio  # here, so that --help need not wait for it

        await trio.lowlevel.wait_readable(descriptor)

    def open_lasting_fifo(name: str, stack: ExitStack) -> int:
        """Open a FIFO to be read. It is held open for writing too, so that it does not end with its first writer."""
        descriptor = os.open(name, os.O_RDONLY | os.O_NONBLOCK)
        stack.callback(os.close, descriptor)
        with contextlib.suppress(PermissionError):
            stack.callback(os.close, os.open(name, os.O_WRONLY | os.O_NONBLOCK))
        return descriptor


async def read_some(descriptor: int) -> bytes:
    """Wait for the next bytes of a pipe, a terminal or a file, and return them. They are empty at its end."""
    import trio  # here, so that --help need not wait for it

    if not can_be_polled(descriptor):
        return await trio.to_thread.run_sync(os.read, descriptor, _READ_BYTES, abandon_on_cancel=True)
    while True:
        await wait_readable(descriptor)
        with contextlib.suppress(BlockingIOError):  # another reader was quicker
            return os.read(descriptor, _READ_BYTES)
