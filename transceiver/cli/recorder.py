"""--record, without the cost of importing SigMF for runs that do not use it."""

from contextlib import AbstractContextManager, nullcontext

from ..link.receiver_thread import Recorder
from ..measure.monitor import Monitor


def recorder_for(name: str | None, monitor: Monitor) -> AbstractContextManager[Recorder | None]:
    if name is None:
        return nullcontext()
    from ..recordings.live import record_to

    return record_to(name, monitor)
