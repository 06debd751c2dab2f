"""This module holds the screen and the keyboard, but only while we are the terminal's foreground job."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping

import trio
from rich.console import Console, RenderableType
from rich.live import Live

from ...link.nursery import open_nursery
from ...system.console import escape_codes, is_foreground, read_keys
from ...system.processes import suspend
from .signals import handling
from .writers import TextWriter

_REDRAW_S = 0.1


def is_graphic(stream: TextWriter) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


class Screen:
    def __init__(self, writer: TextWriter) -> None:
        self._writer = writer
        self._signalled = self._suspending = False

    @property
    def is_ours(self) -> bool:
        return is_foreground(self._writer.fileno())

    async def show(
        self,
        render: Callable[[int, int], RenderableType],
        actions: Mapping[str, Callable[[], None]],
        while_held: Callable[[], contextlib.AbstractContextManager[object]],
    ) -> None:
        """Draw the screen and read its keys until cancelled.

        Ctrl-Z gives the terminal back as it was, and `fg` takes it again.
        """
        with handling("SIGTSTP", self._on_stop), handling("SIGCONT", self._on_continue):
            while True:
                self._signalled = False
                if self.is_ours and not self._suspending:
                    with while_held(), self._obeying_escape_codes():
                        await self._hold(render, actions)
                if self._suspending:
                    self._suspending = False
                    self._writer.drain(timeout_s=1)
                    suspend()
                else:
                    await trio.sleep(_REDRAW_S)

    @contextlib.contextmanager
    def _obeying_escape_codes(self) -> Iterator[None]:
        with escape_codes(self._writer.fileno()):
            try:
                yield
            finally:
                self._writer.drain(timeout_s=_REDRAW_S)

    def _on_stop(self) -> None:
        self._signalled = self._suspending = True

    def _on_continue(self) -> None:
        self._signalled = True

    async def _hold(
        self, render: Callable[[int, int], RenderableType], actions: Mapping[str, Callable[[], None]]
    ) -> None:
        console = Console(file=self._writer, legacy_windows=False)  # type: ignore[arg-type]
        with Live(
            console=console, screen=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
        ) as live:
            async with open_nursery() as nursery:
                if actions:
                    nursery.start_soon(read_keys, lambda key: actions.get(key.lower(), lambda: None)())
                while self.is_ours and not self._signalled:
                    if not self._writer.is_busy:
                        live.update(render(*console.size), refresh=True)
                    await trio.sleep(_REDRAW_S)
