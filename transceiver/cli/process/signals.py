"""Ctrl-C, Ctrl-Break, a kill and a dropped login all mean the same: stop, and keep what can be kept."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator

from ...system.processes import STOP_SIGNALS

INTERRUPTED = 130
_GRACE_S = 2.0  # a closing terminal sends several signals at once; a later one means that we are stuck


@contextlib.contextmanager
def handling(name: str, handler: Callable[[], None]) -> Iterator[None]:
    """Handle a signal within this context, if the system has it.

    One that was ignored, as under nohup, stays ignored.
    """
    number = getattr(signal, name, None)
    ignored = name != "SIGINT" and number is not None and signal.getsignal(number) == signal.SIG_IGN
    if number is None or ignored or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(number, lambda *_: handler())
    try:
        yield
    finally:
        signal.signal(number, before)


def _raise_interrupt() -> None:
    raise KeyboardInterrupt


class Interrupts:
    """This calls `on_stop` once, at the first signal that asks the process to stop."""

    def __init__(self) -> None:
        self.on_stop: Callable[[], None] = _raise_interrupt
        self._first_at: float | None = None

    @property
    def happened(self) -> bool:
        return self._first_at is not None

    def _handle(self) -> None:
        if self._first_at is None:
            self._first_at = time.monotonic()
            self.on_stop()
        elif time.monotonic() > self._first_at + _GRACE_S:
            os._exit(INTERRUPTED)

    @contextlib.contextmanager
    def installed(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for name in STOP_SIGNALS:
                stack.enter_context(handling(name, self._handle))
            yield

    @contextlib.contextmanager
    def calling(self, on_stop: Callable[[], None]) -> Iterator[None]:
        """Call `on_stop` at a signal within this context.

        After it only tidying up is left, which a first signal does not cut short.
        """
        self.on_stop = on_stop
        try:
            yield
        finally:
            self.on_stop = lambda: None
