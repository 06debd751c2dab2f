"""This module tells whether a pipe has something to be read, without reading it. Its end counts as something."""

import os
import select
import stat
import sys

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
