"""This module runs batches on local processes."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from functools import partial
from multiprocessing.context import SpawnProcess
from multiprocessing.process import BaseProcess
from types import ModuleType
from typing import Any, NamedTuple

from ...base.errors import LinkError, TransceiverError, require_within
from ...base.log import log
from ...link.warm_up import warm_up
from ...own_code.holder import explain
from ...system import processes
from ..results.batch import Batch
from .frames import run_batch
from .point import Point

MAX_WORKERS = 1024
_SAFE_PATH = "PYTHONSAFEPATH"
_STARTING = threading.Lock()


def worker_failed(error: BaseException) -> LinkError:
    return LinkError(f"a worker failed ({error!r}); run the sweep again to resume")


class Workers(NamedTuple):
    submit: Callable[[Point, range], Future[Batch]]
    slots: Callable[[], int]
    explain: Callable[[BaseException], LinkError] = worker_failed  # why a batch did not come back


def worker_count(wanted: int | None) -> int:
    """Return how many workers to start, which by default is one for each core."""
    count = processes.usable_cores() if wanted is None else wanted
    require_within("workers", count, 1, MAX_WORKERS)
    if processes.MOST_IN_A_POOL is not None and count > processes.MOST_IN_A_POOL:
        log.warning("fewer_workers", reason=f"this system allows a pool {processes.MOST_IN_A_POOL} workers")
        return processes.MOST_IN_A_POOL
    return count


def run_pickled(pickled: bytes, frames: range) -> Batch:
    """Run a batch in a worker. The point comes as bytes, so that code which cannot be sent is refused at once."""
    return _run_explained(pickle.loads(pickled), frames)


def _run_explained(point: Point, frames: range) -> Batch:
    try:
        return run_batch(point, frames)
    except TransceiverError:
        raise
    except Exception as error:
        explained = explain(error)
        if explained is None:
            raise
        raise explained from error


def _start_worker() -> None:
    """Set up a worker process.

    Ctrl-C is the parent's to handle, and a parent that is killed leaves no workers behind.
    """

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    for name in processes.STOP_SIGNALS:
        signal.signal(getattr(signal, name), signal.SIG_DFL if name == "SIGTERM" else signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


@contextlib.contextmanager
def _ignoring_the_folder() -> Iterator[None]:
    """Keep the present folder off the path of any Python that starts within this context.

    It would come first there, and a user's `signal.py` would stand in for the library's. A worker gets our path later.
    """
    with _STARTING:
        before = os.environ.get(_SAFE_PATH)
        os.environ[_SAFE_PATH] = "1"
        try:
            yield
        finally:
            if before is None:
                del os.environ[_SAFE_PATH]
            else:
                os.environ[_SAFE_PATH] = before


class _SpawnedWorker(SpawnProcess):
    """This spawns a worker without running the user's script again, by hiding the script while it starts."""

    def start(self) -> None:
        with _ignoring_the_folder():
            main = sys.modules["__main__"]
            sys.modules["__main__"] = ModuleType("__main__")
            try:
                super().start()
            finally:
                sys.modules["__main__"] = main


class _OwnContext:
    """This is a multiprocessing context that remembers its processes, so that a sweep ends no others."""

    def __init__(self) -> None:
        self.started: list[BaseProcess] = []
        self._is_forking = processes.can_fork()
        self._context: Any = multiprocessing.get_context("fork" if self._is_forking else "spawn")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def Process(self, **settings: Any) -> BaseProcess:  # noqa: N802
        process: BaseProcess = (self._context.Process if self._is_forking else _SpawnedWorker)(**settings)
        self.started.append(process)
        return process


def _submit(executor: ProcessPoolExecutor, point: Point, frames: range) -> Future[Batch]:
    return executor.submit(run_pickled, pickle.dumps(point), frames)


def _run_here(point: Point, frames: range) -> Future[Batch]:
    future: Future[Batch] = Future()
    future.set_result(_run_explained(point, frames))
    return future


@contextlib.contextmanager
def local_workers(wanted: int | None, points: Sequence[Point]) -> Iterator[Workers]:
    count = worker_count(wanted)
    # A user's own code gets a process of its own, where whatever it changes cannot alter its identity here.
    needs_no_process = count == 1 and not any(point.config.own_code for point in points)
    may_have_none = multiprocessing.current_process().daemon  # as in a multiprocessing.Pool
    if needs_no_process or may_have_none:
        yield Workers(_run_here, lambda: 1)
        return
    # Once: forked workers inherit the kernels, and spawned ones find them cached.
    warm_up(points[0].config)
    context: Any = _OwnContext()
    with _ignoring_the_folder():  # making the pool starts a Python that tracks its resources
        executor = ProcessPoolExecutor(count, context, _start_worker)
    with executor:
        try:
            executor.submit(int).result()  # fork now, before the progress display starts a thread
            yield Workers(partial(_submit, executor), lambda: count)
        finally:
            for process in context.started:
                if process.is_alive():
                    process.terminate()
