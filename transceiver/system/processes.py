"""This module says how many worker processes there can be, how they start, and how a process is stopped."""

import os
import signal
import sys
import threading

MOST_IN_A_POOL = 61 if sys.platform == "win32" else None
# Beside Ctrl-C, a kill, a dropped login and Windows' Ctrl-Break all ask a process to stop.
STOP_SIGNALS = tuple(name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name))


def usable_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def can_fork() -> bool:
    """Return whether workers can be forked.

    That spares each from loading the kernels, but is safe only on Linux, and with no other thread.
    """
    return sys.platform == "linux" and threading.active_count() == 1


def suspend() -> None:
    """Suspend the process as Ctrl-Z would have, and return when it is continued. Windows has no jobs."""
    if sys.platform != "win32":
        ours = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTSTP)
        signal.signal(signal.SIGTSTP, ours)
