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
from ...files.row_file import RowFile
from ...link.channel_controls import log_change
from ...link.nursery import open_nursery
from ...measure.status import Phase, Status
from ...measure.tally import Tally
from ...protocol.payloads import FILE, PIPE
from ...system.console import is_terminal
from ..context import Context
from ..control_script import ControlScript
from ..output.lines import interval_line, round_trip_advice, silence_in_words
from ..output.logs import HeldWarnings
from ..output.row_writers import stats_row
from ..output.run_page import RunPage
from ..process.terminal import Screen, is_graphic
from . import help_pages
from .dashboard import Dashboard
from .keys import Binding

_INDENT = 11  # where the summary's figures begin
_AS_LAST_REPORTED = "counted    as of the receiver's last report; it may have delivered a few blocks more"

Render = Callable[[list[str], int, int, str], RenderableType]  # from key labels, width, height and a warning


class Display:
    """A display shows one run after another.

    It owns the screen, and the counts as of the last interval that it reported.
    """

    def __init__(self, context: Context, control: ControlScript | None = None, *, prints_figures: bool = True) -> None:
        """Prepare to show runs. Without `prints_figures`, as at a relay, there is only the dashboard."""
        arguments = context.arguments
        require_within("interval", arguments.interval, 0.01, 86_400)
        self._context = context
        self._arguments = arguments
        self._control = control
        self._prints_figures = prints_figures and not arguments.quiet
        self._stream = context.figures
        self._stats = None
        if arguments.stats:
            self._stats = RowFile(arguments.stats, context.writers.open(arguments.stats, "w").write)
        self._page = RunPage(arguments.report) if arguments.report else None
        piped_in = context.is_stream("input", STDIN)
        piped_out = context.is_stream("output", STDOUT)
        # Someone typing or reading the payload on this terminal must not have figures drawn over it.
        self._silent = arguments.quiet or (piped_in and is_terminal(STDIN)) or (piped_out and is_terminal(STDOUT))
        self._screen = None if self._silent else screen_for(context)
        self._keyboard = self._screen is not None and context.has_keyboard
        self._scope = trio.CancelScope()
        self._status: Status | None = None  # of the run that is being shown
        self._cut_short = False  # a transfer, by the quit key or by `stop`
        self._sessions = 0
        self._reported = Tally()

    @property
    def has_screen(self) -> bool:
        return self._screen is not None

    @property
    def _prints_lines(self) -> bool:
        is_on_screen = self._screen is not None and self._screen.is_ours
        return self._prints_figures and not (self._silent or is_on_screen)

    @property
    def interval_s(self) -> float | None:
        """Return the time between reports of an interval, or None if nothing is printed or stored for them."""
        return self._arguments.interval if self._stats is not None or self._prints_lines else None

    def run(self, task: Callable[[], Awaitable[object]]) -> None:
        async def with_control() -> None:
            async with open_nursery() as nursery:
                if self._control is not None:
                    nursery.start_soon(self._control.follow, self._stop)
                await task()

        self._context.run_task(with_control, self._scope)
        if self._cut_short:
            raise KeyboardInterrupt

    @contextlib.asynccontextmanager
    async def watch(self, status: Status, bindings: Sequence[Binding] = ()) -> AsyncIterator[None]:
        self._sessions += 1
        self._status = status
        self._reported = status.earlier
        if self.interval_s and status.config.channel.symbol_rate:
            status.report_every(self.interval_s, partial(self._report, status))
        if self._page is not None:
            self._page.follow({"": status})
        try:
            async with open_nursery() as nursery:
                nursery.start_soon(self._report_intervals, status)
                if self._screen is not None:
                    keys = [*bindings, Binding(("q",), "q quit", self._stop)] if self._keyboard else []
                    dashboard = Dashboard(status, tells_story=any("m" in key.keys for key in keys))
                    nursery.start_soon(draw, self._screen, dashboard.render, help_pages.DASHBOARD, keys)
                yield
        finally:
            self._status = None
            with trio.CancelScope(shield=True):
                await self._conclude(status)

    def _stop(self) -> None:
        status = self._status
        if status is not None:
            self._cut_short = status.plan.payload in (FILE, PIPE)
            log_change("stopped", status.tally().air_symbols, status.config.channel.symbol_rate)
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
            if self._prints_lines and silence_in_words(status.situation):
                self._context.say(silence_in_words(status.situation))
            if status.advised_delay and self._prints_lines and not advised:
                self._context.say(round_trip_advice(status.plan, status.advised_delay))
                advised = True

    def _report(self, status: Status, tally: Tally) -> None:
        earlier = self._reported
        self._reported = tally
        if self._stats is not None:
            self._stats.write([stats_row(self._sessions, tally, earlier, status)])
        if self._prints_lines:
            elapsed_air_s = tally.air_seconds(status.config.channel.symbol_rate)
            elapsed_s = tally.seconds if elapsed_air_s is None else elapsed_air_s
            self._context.say(interval_line(elapsed_s, status.summary_of(tally - earlier)), _INDENT)

    async def _conclude(self, status: Status) -> None:
        tally = status.tally()
        reported = self._reported
        summary = status.whole_summary(tally)
        if tally != (replace(reported, seconds=tally.seconds) if summary.air_seconds else reported):
            self._report(status, tally)
        try:
            await trio.to_thread.run_sync(self._context.write_summary, summary.to_json())
        finally:
            if self._prints_figures:
                self._context.say(str(summary), _INDENT)
                if status.may_lag:
                    self._context.say(_AS_LAST_REPORTED, _INDENT)
                if status.advised_delay:
                    self._context.say(round_trip_advice(status.plan, status.advised_delay))
        if self._page is not None:
            await trio.to_thread.run_sync(self._page.write)


def screen_for(context: Context) -> Screen | None:
    """Return the terminal to draw on, or None if the command is to print plain lines."""
    arguments = context.arguments
    is_control_typed = context.is_stream("control", STDIN) and is_terminal(STDIN)
    if arguments.quiet or arguments.plain or is_control_typed or not is_graphic(context.figures):
        return None
    return Screen(context.figures)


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
