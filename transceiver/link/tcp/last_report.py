"""This module lets both ends of an interrupted session print the same counts.

Whichever end is interrupted, the receiver sends one last report before it closes, and those before it wait for that.
"""

import contextlib
from collections.abc import AsyncIterator, Callable

import trio

from ...base.errors import PeerError
from ...measure.status import Status
from ...options.definitions import SINCE_0_5
from ...protocol.messages import Grant, RepairRequest, RestartRequest
from .connection import Connection, PeerInterruptedError
from .session_messages import Abort, Reply, Report

LAST_REPORT_S = 1.0  # how long an interrupted link waits for the receiver's counts


async def send_last_report(feedback: Connection, report: Report) -> None:
    """Send the last report, even from a task that has been cancelled."""
    with trio.move_on_after(LAST_REPORT_S, shield=True):
        await feedback.send(report)


@contextlib.asynccontextmanager
async def ending_with_last_report(
    feedback: Connection, status: Status, accept_report: Callable[[Report], None]
) -> AsyncIterator[None]:
    """Give the receiver's last report to `accept_report`, if either end's user interrupts the body."""
    try:
        yield
    except BaseException as error:  # cancellation may come inside a group
        is_interrupted = isinstance(error, PeerInterruptedError) or not isinstance(error, Exception)
        if is_interrupted and status.may_lag and feedback.version >= SINCE_0_5.wire_version:
            report = await _wait_for_last_report(feedback)
            if report is not None:
                accept_report(report)
        raise


async def _wait_for_last_report(feedback: Connection) -> Report | None:
    with trio.move_on_after(LAST_REPORT_S, shield=True), contextlib.suppress(PeerError):
        await feedback.send(Abort("interrupted", interrupted=True))
        while True:
            message: object = await feedback.receive(Grant, RepairRequest, RestartRequest, Report, Reply)
            if isinstance(message, Report) and (message.is_last or message.final):
                return message
    return None
