"""Where batches run: local processes."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from functools import partial
from types import ModuleType
from typing import NamedTuple

import cloudpickle

from ..base.errors import UsageError, require_within
from ..base.log import log
from ..link.warm_up import warm_up
from .batch import Batch
from .frames import run_batch
from .point import Point

MAX_WORKERS = 1024
MAX_WINDOWS_WORKERS = 61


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
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(getattr(signal, "SIGHUP", signal.SIGINT), signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=follow_parent, daemon=True).start()


def _run_pickled(point: bytes, frames: range) -> Batch:
    return run_batch(pickle.loads(point), frames)


def _submit(executor: ProcessPoolExecutor, point: Point, frames: range) -> Future[Batch]:
    """A user's policy may live in a notebook or a script, so it goes by value."""
    try:
        pickled = cloudpickle.dumps(point)
    except (pickle.PicklingError, TypeError) as error:
        raise UsageError(f"the policy {point.config.recovery.recovery} cannot be sent to a worker: {error}") from None
    with _main_hidden():
        return executor.submit(_run_pickled, pickled, frames)


@contextlib.contextmanager
def _main_hidden() -> Iterator[None]:
    """A worker that is spawned would first run the user's script again."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextlib.contextmanager
def local_workers(wanted: int | None, first: Point) -> Iterator[Workers]:
    count = worker_count(wanted)
    # Once: forked workers inherit the kernels, and spawned ones find them cached.
    warm_up(first.config)
    method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context(method), _start_worker) as executor:
        try:
            with _main_hidden():
                executor.submit(int).result()  # fork now, before the progress display starts a thread
            yield Workers(partial(_submit, executor), lambda: count)
        finally:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
