"""Batches on a Dask cluster."""

import contextlib
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

from ..base.errors import LinkError, missing_extra
from ..base.log import log
from .batch import Batch
from .frames import run_batch
from .point import Point
from .workers import Workers


def _guarded_call() -> Callable[[str | None, bytes], Any]:
    """A closure travels by value, so it runs on a worker that has any version of the project, or none."""

    def call(expected: str | None, task: bytes) -> Any:
        import hashlib
        import pathlib
        import pickle

        try:
            import channel
            import transceiver

            files = (
                file for package in (channel, transceiver) for file in pathlib.Path(package.__path__[0]).rglob("*.py")
            )
            source = b"".join(
                sorted(file.read_bytes().replace(b"\r", b"") for file in files if file.stem.isidentifier())
            )
            found = f"version {transceiver.__version__} (source {hashlib.sha256(source).hexdigest()[:8]})"
        except ImportError:
            found = "no version"
        if expected is None:
            return found
        if found != expected:
            from distributed import get_worker

            worker = get_worker()
            raise RuntimeError(f"worker {worker.name} has {found} of transceiver, not {expected}")
        function, arguments = pickle.loads(task)
        return function(*arguments)

    return call


@contextlib.contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("cluster", "--scheduler") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, ImportError) as error:
        raise LinkError(f"cannot reach the Dask scheduler at {address}: {error}") from None

    def threads() -> int:
        return max(sum(client.nthreads().values()), 1)

    with client:
        call = _guarded_call()
        executor = client.get_executor(pure=False)  # equal pure calls would share a result
        ours = call(None, b"")
        for worker, found in client.run(call, None, b"").items():
            if found != ours:
                advice = "install the same on the scheduler and on every worker"
                raise LinkError(f"the Dask worker at {worker} has {found} of transceiver, not {ours}: {advice}")
        if not client.nthreads():
            log.warning("waiting_for_workers", scheduler=address)

        def submit(point: Point, frames: range) -> Future[Batch]:
            future: Future[Batch] = executor.submit(call, ours, pickle.dumps((run_batch, (point, frames))))
            return future

        yield Workers(submit, threads)
