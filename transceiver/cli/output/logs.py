"""This module says where events go, and how they look."""

import contextlib
import logging
import sys
from collections import deque
from collections.abc import Iterator
from typing import Any

import structlog

from ...base.log import LOGGER
from ...files.paths import STDERR
from ...files.text import printable
from ..context import Context
from ..process.writers import TextWriter
from .folding import fitted

_TERMINAL = "terminal"
_INDENT = 9  # past the time


def _make_printable(_: Any, __: str, event: Any) -> Any:
    return {key: printable(value) if isinstance(value, str) else value for key, value in event.items()}


def _formatter(as_json: bool, terminal: TextWriter | None) -> logging.Formatter:
    steps: list[Any] = [
        structlog.stdlib.ExtraAdder(),
        structlog.stdlib.ProcessorFormatter.remove_processors_meta,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper("iso" if as_json else "%H:%M:%S", utc=as_json),
        _make_printable,
        structlog.processors.JSONRenderer()
        if as_json
        else structlog.dev.ConsoleRenderer(colors=False, sort_keys=False),
    ]
    if terminal is not None and not as_json:
        steps.append(lambda _, __, line: fitted(line, terminal, _INDENT))
    return structlog.stdlib.ProcessorFormatter(processors=steps)


@contextlib.contextmanager
def logging_to(context: Context) -> Iterator[None]:
    arguments = context.arguments
    everything_here = context.is_stream("log", STDERR)
    handlers: list[logging.Handler] = [logging.StreamHandler(sys.stderr)]
    handlers[0].name = _TERMINAL
    handlers[0].setLevel(logging.DEBUG if everything_here else logging.WARNING if arguments.quiet else logging.INFO)
    if arguments.log and not everything_here:
        handlers.append(logging.StreamHandler(context.writers.open(arguments.log, "a")))
    logging.raiseExceptions = False  # a closed stderr is no reason for a traceback
    LOGGER.setLevel(logging.DEBUG if arguments.log else logging.INFO)
    for handler in handlers:
        handler.setFormatter(
            _formatter(arguments.log_json, context.writers.stderr if handler.name == _TERMINAL else None)
        )
        LOGGER.addHandler(handler)
    try:
        yield
    finally:
        for handler in handlers:
            LOGGER.removeHandler(handler)
            handler.close()


class HeldWarnings(logging.Handler):
    """This handler holds warnings back while the dashboard has the screen.

    The dashboard shows the latest, and all are printed afterwards.
    """

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.latest = ""
        self._records: deque[logging.LogRecord] = deque(maxlen=100)

    def emit(self, record: logging.LogRecord) -> None:
        self._records.append(record)
        self.latest = printable(getattr(record, "reason", record.msg))

    @contextlib.contextmanager
    def off_the_terminal(self) -> Iterator[None]:
        muted = [handler for handler in LOGGER.handlers if handler.name == _TERMINAL and sys.stderr.isatty()]
        for handler in muted:
            LOGGER.removeHandler(handler)
        LOGGER.addHandler(self)
        try:
            yield
        finally:
            LOGGER.removeHandler(self)
            for handler in muted:
                LOGGER.addHandler(handler)
                for record in self._records:
                    handler.handle(record)
            self._records.clear()
