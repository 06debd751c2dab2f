"""Showing a live link: the dashboard or plain lines, --stats, and the summary at the end."""

import argparse
import contextlib
import math
import os
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import replace
from functools import partial

import trio
from rich.console import RenderableType

from ..base.errors import require_within
from ..base.log import log
from ..files.paths import STDIN, STDOUT
from ..link.nursery import open_nursery
from ..measure.air_intervals import AirInterval
from ..measure.monitor import Monitor
from ..measure.summary import Summary
from ..measure.tally import Tally
from ..protocol.payloads import FILE, PIPE
from . import help_pages
from .dashboard import Dashboard
from .keys import Binding
from .logs import HeldWarnings
from .process.loop import run_task
from .process.terminal import Screen, has_keyboard
from .reporting import figure_outlet, is_graphic, is_stream, write_summary
from .row_files import StatsWriter
from .wording import interval_line, round_trip_advice, summary_text

Render = Callable[[list[str], int, int, str], RenderableType]  # from key labels, width, height and a warning


class Display:
    def __init__(self, arguments: argparse.Namespace) -> None:
        require_within("interval", arguments.interval, 0.01, 86_400)
        self._arguments, outlets = arguments, arguments.outlets
        self._stream = figure_outlet(arguments)
        self._stats = StatsWriter(outlets, arguments.stats) if arguments.stats else None
        piped_in, piped_out = is_stream(arguments, "input", STDIN), is_stream(arguments, "output", STDOUT)
        # Someone typing or reading the payload on this terminal must not have figures drawn over it.
        self._silent = arguments.quiet or (piped_in and os.isatty(STDIN)) or (piped_out and os.isatty(STDOUT))
        graphic = is_graphic(self._stream) and not (self._silent or arguments.plain)
        self._screen = Screen(self._stream) if graphic else None
        self._keyboard = graphic and not piped_in and has_keyboard()
        self._scope = trio.CancelScope()
        self._cut_short = False
        self._sessions = 0
        self._reported = Tally()

    @property
    def _prints_lines(self) -> bool:
        return not (self._silent or (self._screen is not None and self._screen.is_ours))

    @property
    def interval_s(self) -> float | None:
        """None if nothing is done with intervals."""
        return self._arguments.interval if self._stats is not None or self._prints_lines else None

    def run(self, task: Callable[[], Awaitable[object]]) -> None:
        run_task(task, self._scope, self._arguments.interrupts, self._arguments.outlets)
        if self._cut_short:
            raise KeyboardInterrupt

    @contextlib.asynccontextmanager
    async def watch(self, monitor: Monitor, bindings: Sequence[Binding] = ()) -> AsyncIterator[None]:
        self._sessions, self._reported = self._sessions + 1, Tally()
        if self.interval_s and (symbol_rate := monitor.config.channel.symbol_rate):
            monitor.air_intervals.append(AirInterval(self.interval_s * symbol_rate, partial(self._report, monitor)))
        try:
            async with open_nursery() as nursery:
                nursery.start_soon(self._report_intervals, monitor)
                if self._screen is not None:
                    quit_key = Binding(("q",), "q quit", partial(self._quit, monitor))
                    keys = [*bindings, quit_key] if self._keyboard else []
                    nursery.start_soon(draw, self._screen, Dashboard(monitor).render, help_pages.DASHBOARD, keys)
                yield
        finally:
            with trio.CancelScope(shield=True):
                await self._conclude(monitor)

    def _quit(self, monitor: Monitor) -> None:
        self._cut_short = monitor.payload in (FILE, PIPE)
        self._scope.cancel()

    def _say(self, text: str) -> None:
        self._stream.write(text + "\n")

    async def _report_intervals(self, monitor: Monitor) -> None:
        announce_at, advised = trio.current_time() + 1.5, False
        while monitor.phase == "compiling":
            await trio.sleep(0.025)
            if trio.current_time() > announce_at:
                log.info("compiling", note="only the first run takes long")
                announce_at = math.inf
        due = trio.current_time()
        while True:
            await trio.sleep_until(due := max(due + self._arguments.interval, trio.current_time()))
            if not monitor.air_intervals:
                self._report(monitor, monitor.tally())
            if monitor.advised_delay and self._prints_lines and not advised:
                self._say(round_trip_advice(monitor.round_trip_s, monitor.advised_delay))
                advised = True

    def _report(self, monitor: Monitor, tally: Tally) -> None:
        part, self._reported = Summary.of(tally - self._reported, monitor.config), tally
        elapsed_air_s = tally.air_seconds(monitor.config.channel.symbol_rate)
        if self._stats is not None:
            self._stats.write(self._sessions, tally.seconds, elapsed_air_s, part)
        if self._prints_lines:
            self._say(interval_line(tally.seconds if elapsed_air_s is None else elapsed_air_s, part))

    async def _conclude(self, monitor: Monitor) -> None:
        tally, reported = monitor.tally(), self._reported
        summary = Summary.of(tally, monitor.config)
        if tally != (replace(reported, seconds=tally.seconds) if summary.air_seconds else reported):
            self._report(monitor, tally)
        try:
            await trio.to_thread.run_sync(write_summary, self._arguments, summary.to_json())
        finally:
            if not self._arguments.quiet:
                self._say(summary_text(summary))
                if monitor.advised_delay:
                    self._say(round_trip_advice(monitor.round_trip_s, monitor.advised_delay))


async def draw(screen: Screen, render: Render, help_page: dict[str, str], bindings: list[Binding]) -> None:
    """Until cancelled. Where there are keys, `?` turns to the help page and back."""
    warnings, shows_help = HeldWarnings(), False

    def turn_page() -> None:
        nonlocal shows_help
        shows_help = not shows_help

    def frame(width: int, height: int) -> RenderableType:
        return (
            help_pages.render_help(help_page, width) if shows_help else render(labels, width, height, warnings.latest)
        )

    bindings = bindings and [*bindings, Binding(("?", "h"), "? help", turn_page)]
    labels = [binding.label for binding in bindings]
    actions = {key: binding.action for binding in bindings for key in binding.keys}
    await screen.show(frame, actions, warnings.off_the_terminal)
