"""This module provides a nursery for tasks that stand or fall together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import trio

from ..base.errors import TransceiverError


@asynccontextmanager
async def open_nursery() -> AsyncIterator[trio.Nursery]:
    """Open a nursery whose tasks are cancelled when the body ends. An error leaves it bare, and not in a group."""
    try:
        async with trio.open_nursery() as nursery:
            yield nursery
            nursery.cancel_scope.cancel()
    except BaseExceptionGroup as group:
        if group.subgroup(KeyboardInterrupt):
            raise KeyboardInterrupt from None
        ours, others = group.split(TransceiverError)
        if ours is None:
            _, faults = group.split(trio.Cancelled)
            if faults is not None and len(faults.exceptions) == 1:  # such as a mistake in a user's policy
                raise faults.exceptions[0] from faults.exceptions[0].__cause__
        if ours is None or (others is not None and others.split(trio.Cancelled)[1] is not None):
            raise
        first: BaseException = ours
        while isinstance(first, BaseExceptionGroup):
            first = first.exceptions[0]
        raise first from None
