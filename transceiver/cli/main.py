"""From arguments to an exit status: 0 done, 1 the link or the data failed, 2 bad usage, 130 interrupted."""

import contextlib
import importlib
import io
import os
import sys
import threading
from typing import NoReturn

from ..errors import TransceiverError, UsageError
from ..text import printable
from .arguments import parse_arguments


def main(argv: list[str]) -> int:
    try:
        arguments = parse_arguments(argv)
        from .logs import logging_to

        with logging_to(arguments):
            getattr(importlib.import_module(f".commands.{arguments.module}", __package__), arguments.command)(arguments)
            sys.stdout.flush()
    except TransceiverError as error:
        print(f"transceiver: {printable(error, 2000)}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        return 1
    return 0


def run(argv: list[str] | None = None) -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no large matrices here, and idle threads get in a fork's way
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    status = main(sys.argv[1:] if argv is None else argv)
    if status == 0 and threading.active_count() == 1:
        sys.exit(0)
    # A thread may be inside the compiler or blocked on a pipe; tearing Python down round it could crash.
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)
