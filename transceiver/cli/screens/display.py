"""This module shows a live link: the dashboard or plain lines, --stats, and the summary at the end."""

import contextlib
import math
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import replace
from functools import partial

import trio
from rich.console import RenderableType

from ...base.errors import require_within
from ...base.log import log
from ...files.paths import STDIN, STDOUT
from ...link.nursery import open_nursery
from ...measure.status import Phase, Status
from ...measure.summary import Summary
from ...measure.tally import Tally
from ...protocol.payloads import FILE, PIPE
from ...system.console import has_keyboard, is_terminal
from ..context import Context
from ..output.lines import interval_line, round_trip_advice
from ..output.logs import HeldWarnings
from ..output.row_writers import StatsWriter
from ..process.terminal import Screen, is_graphic
from . import help_pages
from .dashboard import Dashboard
from .keys import Binding

_INDENT = 11  # where the summary's figures begin

Render = Callable[[list[str], int, int, str], RenderableType]  # from key labels, width, height and a warning


class Display:
    """A display shows one run after another.

    It owns the screen, and the counts as of the last interval that it reported.
    """

    def __init__(self, context: Context) -> None:
        arguments = context.arguments
        require_within("interval", arguments.interval, 0.01, 86_400)
        self._context = context
        self._arguments = arguments
        self._stream = context.figures
        self._stats = StatsWriter(context.writers, arguments.stats) if arguments.stats else None
        piped_in = context.is_stream("input", STDIN)
        piped_out = context.is_stream("output", STDOUT)
        # Someone typing or reading the payload on this terminal must not have figures drawn over it.
        self._silent = arguments.quiet or (piped_in and is_terminal(STDIN)) or (piped_out and is_terminal(STDOUT))
        graphic = is_graphic(self._stream) and not (self._silent or arguments.plain)
        self._screen = Screen(self._stream) if graphic else None
        self._keyboard = graphic and not piped_in and has_keyboard()
        self._scope = trio.CancelScope()
        self._cut_short = False  # a transfer, by the quit key
        self._sessions = 0
        self._reported = Tally()

    @property
    def has_screen(self) -> bool:
        return self._screen is not None

    @property
    def _prints_lines(self) -> bool:
        return not (self._silent or (self._screen is not None and self._screen.is_ours))

    @property
    def interval_s(self) -> float | None:
        """Return the time between reports of an interval, or None if nothing is printed or stored for them."""
        return self._arguments.interval if self._stats is not None or self._prints_lines else None

    def run(self, task: Callable[[], Awaitable[object]]) -> None:
        self._context.run_task(task, self._scope)
        if self._cut_short:
            raise KeyboardInterrupt

    @contextlib.asynccontextmanager
    async def watch(self, status: Status, bindings: Sequence[Binding] = ()) -> AsyncIterator[None]:
        self._sessions += 1
        self._reported = status.earlier
        if self.interval_s and status.config.channel.symbol_rate:
            status.report_every(self.interval_s, partial(self._report, status))
        try:
            async with open_nursery() as nursery:
                nursery.start_soon(self._report_intervals, status)
                if self._screen is not None:
                    quit_key = Binding(("q",), "q quit", partial(self._quit, status))
                    keys = [*bindings, quit_key] if self._keyboard else []
                    dashboard = Dashboard(status, tells_story=any("m" in key.keys for key in keys))
                    nursery.start_soon(draw, self._screen, dashboard.render, help_pages.DASHBOARD, keys)
                yield
        finally:
            with trio.CancelScope(shield=True):
                await self._conclude(status)

    def _quit(self, status: Status) -> None:
        self._cut_short = status.plan.payload in (FILE, PIPE)
        self._scope.cancel()

    async def _report_intervals(self, status: Status) -> None:
        announce_at = trio.current_time() + 1.5
        advised = False
        while status.phase == Phase.COMPILING:
            await trio.sleep(0.025)
            if trio.current_time() > announce_at:
                log.info("compiling", note="only the first run takes long")
                announce_at = math.inf
        due = trio.current_time()
        while True:
            due = max(due + self._arguments.interval, trio.current_time())
            await trio.sleep_until(due)
            if status.config.channel.symbol_rate is None:  # else the intervals are of air time
                self._report(status, status.tally())
            if status.advised_delay and self._prints_lines and not advised:
                self._context.say(round_trip_advice(status.plan.round_trip_s, status.advised_delay))
                advised = True

    def _report(self, status: Status, tally: Tally) -> None:
        counts = tally - self._reported
        part = Summary.of(counts, status.config)
        self._reported = tally
        elapsed_air_s = tally.air_seconds(status.config.channel.symbol_rate)
        if self._stats is not None:
            self._stats.write(self._sessions, tally.seconds, elapsed_air_s, part, counts.taken_in_esn0_db)
        if self._prints_lines:
            self._context.say(interval_line(tally.seconds if elapsed_air_s is None else elapsed_air_s, part), _INDENT)

    async def _conclude(self, status: Status) -> None:
        tally = status.tally()
        reported = self._reported
        summary = Summary.of(tally, status.config)
        if tally != (replace(reported, seconds=tally.seconds) if summary.air_seconds else reported):
            self._report(status, tally)
        try:
            await trio.to_thread.run_sync(self._context.write_summary, summary.to_json())
        finally:
            if not self._arguments.quiet:
                self._context.say(str(summary), _INDENT)
                if status.advised_delay:
                    self._context.say(round_trip_advice(status.plan.round_trip_s, status.advised_delay))


async def draw(screen: Screen, render: Render, help_page: dict[str, str], bindings: list[Binding]) -> None:
    """Draw a screen until cancelled. Where there are keys, `?` turns to the help page and back."""
    warnings = HeldWarnings()
    shows_help = False

    def turn_page() -> None:
        nonlocal shows_help
        shows_help = not shows_help

    def picture(width: int, height: int) -> RenderableType:
        return (
            help_pages.render_help(help_page, width) if shows_help else render(labels, width, height, warnings.latest)
        )

    bindings = bindings and [*bindings, Binding(("?", "h"), "? help", turn_page)]
    labels = [binding.label for binding in bindings]
    actions = {key: binding.action for binding in bindings for key in binding.keys}
    await screen.show(picture, actions, warnings.off_the_terminal)
