"""The screen and the keyboard, held only while we are the terminal's foreground job."""

import contextlib
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping

import trio
from rich.console import Console, RenderableType
from rich.live import Live

from ...files.paths import STDIN
from ...link.nursery import open_nursery
from .outlets import Outlet
from .signals import handling, suspend

_REDRAW_S = 0.1
_KEY = re.compile(r"\x1b[\[O][0-9;]*[A-Za-z~]|.", re.DOTALL)


def is_foreground(descriptor: int) -> bool:
    """A terminal that is not our controlling one has no jobs for us to disturb."""
    try:
        return os.tcgetpgrp(descriptor) == os.getpgrp()
    except (OSError, AttributeError):
        return os.isatty(descriptor)


def is_graphic(stream: Outlet) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def has_keyboard() -> bool:
    with contextlib.suppress(OSError, AttributeError):
        return os.isatty(STDIN) and os.tcgetpgrp(STDIN) > 0
    return False


@contextlib.contextmanager
def _single_keys() -> Iterator[None]:
    assert sys.platform != "win32"
    import termios
    import tty

    saved = None
    with contextlib.suppress(termios.error):
        saved = termios.tcgetattr(STDIN)
        tty.setcbreak(STDIN, termios.TCSANOW)  # the default waits for output, which Ctrl-S may have stopped
    try:
        yield
    finally:
        if saved is not None and is_foreground(STDIN):  # else the shell has taken it back, and set its own modes
            with contextlib.suppress(termios.error):
                termios.tcflush(STDIN, termios.TCIFLUSH)
                termios.tcsetattr(STDIN, termios.TCSANOW, saved)


async def _read_keys(actions: Mapping[str, Callable[[], None]]) -> None:
    # Not trio's FdStream: it would make the terminal non-blocking, for output too.
    with _single_keys(), contextlib.suppress(OSError):
        while True:
            await trio.lowlevel.wait_readable(STDIN)
            typed = os.read(STDIN, 64) if is_foreground(STDIN) else b""
            if not typed:
                return
            for key in _KEY.findall(typed.decode(errors="ignore")):
                actions.get(key if len(key) > 1 else key.lower(), lambda: None)()


class Screen:
    def __init__(self, outlet: Outlet) -> None:
        self._outlet = outlet
        self._signalled = self._suspending = False

    @property
    def is_ours(self) -> bool:
        return is_foreground(self._outlet.fileno())

    async def show(
        self,
        render: Callable[[int, int], RenderableType],
        actions: Mapping[str, Callable[[], None]],
        while_held: Callable[[], contextlib.AbstractContextManager[object]],
    ) -> None:
        """Until cancelled. Ctrl-Z gives the terminal back as it was, and `fg` takes it again."""
        with handling("SIGTSTP", self._on_stop), handling("SIGCONT", self._on_continue):
            while True:
                self._signalled = False
                if self.is_ours and not self._suspending:
                    with while_held():
                        await self._hold(render, actions)
                if self._suspending:
                    self._suspending = False
                    self._outlet.drain(timeout_s=1)
                    suspend()
                else:
                    await trio.sleep(_REDRAW_S)

    def _on_stop(self) -> None:
        self._signalled = self._suspending = True

    def _on_continue(self) -> None:
        self._signalled = True

    async def _hold(
        self, render: Callable[[int, int], RenderableType], actions: Mapping[str, Callable[[], None]]
    ) -> None:
        console = Console(file=self._outlet)  # type: ignore[arg-type]
        with Live(
            console=console, screen=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
        ) as live:
            async with open_nursery() as nursery:
                if actions:
                    nursery.start_soon(_read_keys, actions)
                while self.is_ours and not self._signalled:
                    if not self._outlet.is_busy:
                        live.update(render(*console.size), refresh=True)
                    await trio.sleep(_REDRAW_S)
