"""Running a trio task as a command."""

from collections.abc import Awaitable, Callable

import trio

from ...link.nursery import open_nursery
from .signals import Interrupts
from .streams import Outlets

_CHECK_S = 0.2


def run_task(
    task: Callable[[], Awaitable[object]], scope: trio.CancelScope, interrupts: Interrupts, outlets: Outlets
) -> None:
    """A signal cancels `scope`, so that the task can say goodbye and write its summary."""

    async def watch_outlets() -> None:
        while True:
            await trio.sleep(_CHECK_S)
            outlets.raise_failure()

    async def main() -> None:
        token = trio.lowlevel.current_trio_token()
        with interrupts.calling(lambda: token.run_sync_soon(scope.cancel)):
            async with open_nursery() as nursery:
                nursery.start_soon(watch_outlets)
                with scope:
                    await task()

    outlets.move_to_background()
    trio.run(main)
