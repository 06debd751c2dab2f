"""Where batches run: local processes, or a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import NamedTuple

from ..code.config import Code
from ..errors import LinkError, missing_extra, require_within
from ..link.warm_up import warm_up_decoder, warm_up_encoder
from ..log import log

MAX_WORKERS = 1024


class Workers(NamedTuple):
    executor: Executor
    slots: Callable[[], int]


def _warm_up() -> None:
    warm_up_encoder(Code())
    warm_up_decoder(Code())


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and a parent that is killed leaves no workers behind."""

    def follow_parent() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=follow_parent, daemon=True).start()
    _warm_up()


@contextlib.contextmanager
def local_workers(count: int | None) -> Iterator[Workers]:
    if count is None:
        count = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    require_within("workers", count, 1, MAX_WORKERS)
    _warm_up()  # once: forked workers inherit the kernels, and spawned ones find them cached
    method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context(method), _start_worker) as executor:
        try:
            executor.submit(int).result()  # fork now, before the progress display starts a thread
            yield Workers(executor, lambda: count)
        finally:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()


@contextlib.contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("cluster", "--scheduler") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LinkError(f"cannot reach the Dask scheduler at {address}: {error}") from None

    def threads() -> int:
        return max(sum(client.nthreads().values()), 1)

    with client:
        if not client.nthreads():
            log.warning("waiting_for_workers", scheduler=address)
        yield Workers(client.get_executor(pure=False), threads)  # pure calls with equal arguments would share a result
