"""This module handles the terminal: whether there is one, whether it is ours, and its single keys."""

import contextlib
import os
import re
import sys
from collections.abc import Callable, Iterator

_STDIN = 0
UP = "up"
DOWN = "down"

if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes import wintypes

    _kernel = ctypes.WinDLL("kernel32")
    _ENABLE_VIRTUAL_TERMINAL_PROCESSING = 4
    _ARROWS = {"H": UP, "P": DOWN}  # each follows one of these:
    _PREFIXES = ("\x00", "\xe0")
    _POLL_S = 0.03
    _SAME_KEY_S = 0.1

    def _mode(descriptor: int) -> int | None:
        mode = wintypes.DWORD()
        with contextlib.suppress(OSError):
            if _kernel.GetConsoleMode(wintypes.HANDLE(msvcrt.get_osfhandle(descriptor)), ctypes.byref(mode)):
                return mode.value
        return None

    def is_terminal(descriptor: int) -> bool:
        """Return whether a descriptor is a console. `os.isatty` would take NUL for one too."""
        return _mode(descriptor) is not None

    def is_foreground(descriptor: int) -> bool:
        return is_terminal(descriptor)

    def has_keyboard() -> bool:
        return is_terminal(_STDIN)

    @contextlib.contextmanager
    def escape_codes(descriptor: int) -> Iterator[None]:
        """Ask the console to obey escape codes, within this context."""
        mode = _mode(descriptor) or 0
        handle = wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))
        _kernel.SetConsoleMode(handle, mode | _ENABLE_VIRTUAL_TERMINAL_PROCESSING)
        try:
            yield
        finally:
            _kernel.SetConsoleMode(handle, mode)

    async def read_keys(press: Callable[[str], None]) -> None:
        import trio  # here, so that --help need not wait for it

        while True:
            await trio.sleep(_POLL_S)
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                if key not in _PREFIXES:
                    press(key)
                    continue
                # One prefix is also the letter à, after which nothing comes until the next key. `kbhit` cannot tell.
                asked_at = trio.current_time()
                following = await trio.to_thread.run_sync(msvcrt.getwch, abandon_on_cancel=True)
                is_one_key = trio.current_time() - asked_at < _SAME_KEY_S
                press(_ARROWS.get(following, "") if is_one_key else following)

else:
    import termios
    import tty

    _KEY = re.compile(r"\x1b[\[O][0-9;]*[A-Za-z~]|.", re.DOTALL)
    _ARROWS = {"\x1b[A": UP, "\x1bOA": UP, "\x1b[B": DOWN, "\x1bOB": DOWN}

    def is_terminal(descriptor: int) -> bool:
        return os.isatty(descriptor)

    def is_foreground(descriptor: int) -> bool:
        """Return whether we are the terminal's foreground job.

        A terminal that is not our controlling one has no jobs for us to disturb.
        """
        try:
            return os.tcgetpgrp(descriptor) == os.getpgrp()
        except OSError:
            return os.isatty(descriptor)

    def has_keyboard() -> bool:
        with contextlib.suppress(OSError):
            return os.isatty(_STDIN) and os.tcgetpgrp(_STDIN) > 0
        return False

    @contextlib.contextmanager
    def escape_codes(descriptor: int) -> Iterator[None]:
        yield

    @contextlib.contextmanager
    def _single_keys() -> Iterator[None]:
        saved = None
        with contextlib.suppress(termios.error):
            saved = termios.tcgetattr(_STDIN)
            tty.setcbreak(_STDIN, termios.TCSANOW)  # the default waits for output, which Ctrl-S may have stopped
        try:
            yield
        finally:
            if saved is not None and is_foreground(_STDIN):  # else the shell has taken it back, and set its own modes
                with contextlib.suppress(termios.error):
                    termios.tcflush(_STDIN, termios.TCIFLUSH)
                    termios.tcsetattr(_STDIN, termios.TCSANOW, saved)

    async def read_keys(press: Callable[[str], None]) -> None:
        """Call `press` for each key.

        This avoids trio's FdStream, which would make the terminal non-blocking for output too.
        """
        import trio  # here, so that --help need not wait for it

        with _single_keys(), contextlib.suppress(OSError):
            while True:
                await trio.lowlevel.wait_readable(_STDIN)
                typed = os.read(_STDIN, 64) if is_foreground(_STDIN) else b""
                if not typed:
                    return
                for key in _KEY.findall(typed.decode(errors="ignore")):
                    press(_ARROWS.get(key, key))
