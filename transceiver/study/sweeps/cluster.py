"""This module runs batches on a Dask cluster."""

import contextlib
import logging
import pickle
import platform
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any

from ...base.errors import LinkError, missing_extra
from ...base.log import log
from ..results.batch import Batch
from .point import Point
from .workers import Workers, run_pickled, worker_failed

_CONNECTING_S = 10
_CLOSING_S = 2


def _guarded_call() -> Callable[[str | None, bytes], Any]:
    """Return a function that checks a worker's version and runs a task.

    A closure travels by value, so it runs on a worker that has any version of the project, or none.
    """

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
def _dask_silenced() -> Iterator[None]:
    """Silence Dask within this context. It logs a traceback for each lost connection, where we say one line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


class _Cluster:
    """This owns the connection to a scheduler."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._checked_workers: set[str] = set()
        self._call = _guarded_call()
        self._version = self._call(None, b"")
        self._executor = client.get_executor(pure=False)  # equal pure calls would share a result

    def _require_our_python(self, workers: Iterable[str]) -> None:
        """Refuse any new worker on another Python, which cannot even read the code that checks our version."""
        new = [worker for worker in workers if worker not in self._checked_workers]
        with self._watching_the_scheduler():
            versions = self._client.run(platform.python_version_tuple, workers=new, on_error="ignore") if new else {}
        for worker, version in versions.items():
            if tuple(version[:2]) != platform.python_version_tuple()[:2]:
                found = f"Python {'.'.join(version)}, and this is {platform.python_version()}"
                raise LinkError(f"the Dask worker at {worker} has {found}: use one minor version everywhere")
        self._checked_workers.update(new)

    def require_our_version(self) -> None:
        self.threads()
        for worker, found in self._client.run(self._call, None, b"").items():
            if found != self._version:
                advice = "install the same on the scheduler and on every worker"
                raise LinkError(
                    f"the Dask worker at {worker} has {found} of transceiver, not {self._version}: {advice}"
                )
        if not self._client.nthreads():
            log.warning("waiting_for_workers", scheduler=self._address)

    def submit(self, point: Point, frames: range) -> Future[Batch]:
        task = pickle.dumps((run_pickled, (pickle.dumps(point), frames)))
        with self._watching_the_scheduler():
            future: Future[Batch] = self._executor.submit(self._call, self._version, task)
        return future

    def threads(self) -> int:
        with self._watching_the_scheduler():
            threads: dict[str, int] = self._client.nthreads()
        self._require_our_python(threads)
        return max(sum(threads.values()), 1)

    def explain(self, error: BaseException) -> LinkError:
        self.threads()
        return worker_failed(error)

    @contextlib.contextmanager
    def _watching_the_scheduler(self) -> Iterator[None]:
        lost = LinkError(f"the Dask scheduler at {self._address} was lost; run the sweep again to resume")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except Exception:  # Dask has many ways to say so
            raise lost from None


@contextlib.contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("cluster", "--scheduler") from None
    with _dask_silenced():
        try:
            client = Client(address, timeout=_CONNECTING_S, set_as_default=False)
        except (OSError, ValueError, ImportError) as error:
            raise LinkError(f"cannot reach the Dask scheduler at {address}: {error}") from None
        try:
            cluster = _Cluster(client, address)
            cluster.require_our_version()
            yield Workers(cluster.submit, cluster.threads, cluster.explain)
        finally:
            with contextlib.suppress(Exception):  # the scheduler may have gone
                client.close(timeout=_CLOSING_S)
