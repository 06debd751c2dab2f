"""Where batches run: local processes."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from typing import NamedTuple

from ..base.errors import require_within
from ..base.log import log
from ..link.warm_up import warm_up
from .counts import Batch
from .frames import run_batch
from .point import Point

MAX_WORKERS, MAX_WINDOWS_WORKERS = 1024, 61


class Workers(NamedTuple):
    submit: Callable[[Point, range], Future[Batch]]
    slots: Callable[[], int]


def worker_count(wanted: int | None) -> int:
    """By default, one a core."""
    count = wanted
    if count is None:
        count = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    require_within("workers", count, 1, MAX_WORKERS)
    if sys.platform == "win32" and count > MAX_WINDOWS_WORKERS:
        log.warning("fewer_workers", reason=f"Windows allows a pool {MAX_WINDOWS_WORKERS} workers")
        return MAX_WINDOWS_WORKERS
    return count


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and a parent that is killed leaves no workers behind."""

    def follow_parent() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(getattr(signal, "SIGHUP", signal.SIGINT), signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=follow_parent, daemon=True).start()


@contextlib.contextmanager
def local_workers(wanted: int | None, first: Point) -> Iterator[Workers]:
    count = worker_count(wanted)
    # Once: forked workers inherit the kernels, and spawned ones find them cached.
    warm_up(first.config.code, first.config.stream.modulation)
    method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context(method), _start_worker) as executor:
        try:
            executor.submit(int).result()  # fork now, before the progress display starts a thread
            yield Workers(lambda point, frames: executor.submit(run_batch, point, frames), lambda: count)
        finally:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
