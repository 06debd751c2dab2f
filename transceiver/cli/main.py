"""This module runs a command, and turns its end into an exit status.

That is 0 if it is done, 1 if the link or the data failed, 2 for bad usage, and 130 if it was interrupted.
"""

import contextlib
import importlib
import os
import sys
import threading
from typing import NoReturn

from ..base.errors import LinkError, TransceiverError, UsageError
from ..files.text import printable
from .output.folding import fitted
from .parsing.arguments import parse_arguments
from .parsing.claims import check_side_outputs, claim_paths
from .process.signals import INTERRUPTED, Interrupts
from .process.writers import TextWriters, reserve_closed_streams

_EXIT_DRAIN_S = 2.0  # after an interrupt, how long a stopped terminal may hold up the exit
_SWITCH_INTERVAL_S = 1e-4  # how long the decoding thread, back from a kernel, may wait for the interpreter


def _run_command(argv: list[str], interrupts: Interrupts, writers: TextWriters) -> None:
    try:
        arguments = parse_arguments(argv)
    except SystemExit:  # --help or --version
        return
    claims = claim_paths(arguments)
    check_side_outputs(arguments)
    from .context import Context  # only now, so that --help and bad usage need not wait for trio
    from .output.logs import logging_to

    context = Context(arguments, claims, interrupts, writers)
    with logging_to(context):
        module = importlib.import_module(f".commands.{arguments.module}", __package__)
        getattr(module, arguments.command)(context)


def main(argv: list[str]) -> int:
    interrupts = Interrupts()
    writers = TextWriters()
    failure = None
    with interrupts.installed(), writers.installed(), contextlib.suppress(KeyboardInterrupt):
        try:
            _run_command(argv, interrupts, writers)
            if not interrupts.happened:
                writers.drain()
                writers.raise_failure()
                return 0
        except TransceiverError as error:
            failure = error
        except MemoryError:
            failure = LinkError("there is not enough memory")
        except OSError as error:  # of a kind that no particular place expects, such as too many open files
            failure = LinkError(str(error))
        finally:
            if failure is not None and not (interrupts.happened and failure is writers.stdout.failure):
                print(fitted(f"transceiver: {printable(failure, 2000)}", writers.stderr, indent=2), file=sys.stderr)
            writers.drain(_EXIT_DRAIN_S if interrupts.happened else None)
        if failure is not None and not interrupts.happened:
            return 2 if isinstance(failure, UsageError) else 1
    return INTERRUPTED


def run(argv: list[str] | None = None) -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no large matrices here, and idle threads get in a fork's way
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    reserve_closed_streams()
    status = main(sys.argv[1:] if argv is None else argv)
    if status == 0 and threading.active_count() == 1:
        sys.exit(0)
    # A thread may be inside the compiler or blocked on a pipe; tearing Python down round it could crash.
    os._exit(status)
