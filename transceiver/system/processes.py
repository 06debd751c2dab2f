"""How many worker processes there can be, and how they start."""

import os
import signal
import sys
import threading

MOST_IN_A_POOL = 61 if sys.platform == "win32" else None
# Beside Ctrl-C, a kill, a dropped login and Windows' Ctrl-Break all ask a process to stop.
STOP_SIGNALS = tuple(name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def can_fork() -> bool:
    """That spares each worker from loading the kernels, but is safe only on Linux, and with no other thread."""
    return sys.platform == "linux" and threading.active_count() == 1
