"""Showing a live link: the dashboard or plain lines, --stats, and the summary at the end."""

import argparse
import contextlib
import os
import signal
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TextIO

import trio
from rich.console import Console
from rich.live import Live

from ..errors import require_within
from ..files import STANDARD_STREAM, write_file
from ..link.nursery import open_nursery
from ..log import log
from ..measure.air_intervals import AirInterval
from ..measure.monitor import Monitor
from ..measure.summary import Summary
from ..measure.tally import Tally
from .dashboard import Dashboard
from .keys import Binding, keyboard_available, read_keys
from .logs import off_the_terminal
from .stats import StatsWriter, open_stats
from .wording import interval_line, round_trip_advice, summary_text

_FRAME_S = 0.1


def figure_stream(arguments: argparse.Namespace) -> TextIO:
    """Standard output, unless data goes there."""
    taken = any(
        getattr(arguments, name, None) in (STANDARD_STREAM, "/dev/stdout") for name in ("output", "summary", "stats")
    )
    return sys.stderr if taken else sys.stdout


def write_summary(arguments: argparse.Namespace, json_text: str) -> None:
    if arguments.summary:
        write_file(arguments.summary, f"{json_text}\n".encode())


class Display:
    def __init__(self, arguments: argparse.Namespace, stats: StatsWriter | None) -> None:
        self._arguments, self._stats, self._stream = arguments, stats, figure_stream(arguments)
        piped_in, piped_out = (getattr(arguments, name, None) == STANDARD_STREAM for name in ("input", "output"))
        # Someone typing or reading the payload on this terminal must not have figures drawn over it.
        self._silent = arguments.quiet or (piped_in and os.isatty(0)) or (piped_out and os.isatty(1))
        self._graphic = (
            self._stream.isatty() and os.environ.get("TERM") != "dumb" and not (self._silent or arguments.plain)
        )
        self._keyboard = self._graphic and not piped_in and keyboard_available()
        self._scope = trio.CancelScope()
        self._interrupted = False
        self._sessions = 0
        self._reported = Tally()
        prints_lines = not (self._graphic or self._silent)
        self.interval_s: float | None = arguments.interval if stats is not None or prints_lines else None

    def run(self, task: Callable[[], Awaitable[object]]) -> None:
        """Ctrl-C cancels the task, so that it can say goodbye and print its summary."""

        async def interrupt() -> None:
            with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals:
                async for _ in signals:
                    self._stop(interrupted=True)

        async def main() -> None:
            async with open_nursery() as nursery:
                nursery.start_soon(interrupt)
                with self._scope:
                    await task()

        trio.run(main)
        if self._interrupted:
            raise KeyboardInterrupt

    @contextlib.asynccontextmanager
    async def watch(self, monitor: Monitor, bindings: Sequence[Binding] = ()) -> AsyncIterator[None]:
        self._sessions, self._reported = self._sessions + 1, Tally()
        keys = [*bindings, Binding(("q",), "q quit", lambda: self._stop(interrupted=monitor.real_data))]
        if self.interval_s and (symbol_rate := monitor.config.channel.symbol_rate):
            monitor.air_intervals.append(
                AirInterval(self.interval_s * symbol_rate, partial(self._report_interval, monitor))
            )
        try:
            async with open_nursery() as nursery:
                nursery.start_soon(self._report_intervals, monitor)
                if self._graphic:
                    nursery.start_soon(self._draw, Dashboard(monitor, [key.label for key in keys if self._keyboard]))
                if self._keyboard:
                    nursery.start_soon(read_keys, keys)
                yield
        finally:
            self._conclude(monitor)

    def _stop(self, *, interrupted: bool) -> None:
        self._interrupted = interrupted
        self._scope.cancel()

    def _say(self, text: str) -> None:
        try:
            print(text, file=self._stream, flush=True)
        except BrokenPipeError:
            self._stop(interrupted=True)

    async def _draw(self, dashboard: Dashboard) -> None:
        console = Console(file=self._stream)
        options = {"redirect_stdout": False, "redirect_stderr": False}
        with off_the_terminal() as warnings, Live(console=console, screen=True, auto_refresh=False, **options) as live:  # type: ignore[arg-type]
            while True:
                live.update(dashboard.render(console.width, warnings[-1] if warnings else ""), refresh=True)
                await trio.sleep(_FRAME_S)

    async def _report_intervals(self, monitor: Monitor) -> None:
        announce_at, advised = trio.current_time() + 1.5, False
        while monitor.phase == "compiling":
            await trio.sleep(_FRAME_S / 4)
            if trio.current_time() > announce_at:
                log.info("compiling", note="only the first run takes long")
                announce_at = float("inf")
        due = trio.current_time()
        while True:
            await trio.sleep_until(due := max(due + self._arguments.interval, trio.current_time()))
            if not monitor.config.channel.symbol_rate:
                self._report_interval(monitor, monitor.tally())
            if monitor.advised_delay and not (advised or self._graphic or self._silent):
                self._say(round_trip_advice(monitor.round_trip_s, monitor.advised_delay))
                advised = True

    def _report_interval(self, monitor: Monitor, tally: Tally) -> None:
        part, self._reported = Summary.of(tally - self._reported, monitor.config), tally
        symbol_rate = monitor.config.channel.symbol_rate
        elapsed_air_s = None if symbol_rate is None else round(tally.air_symbols, 3) / symbol_rate
        if self._stats is not None:
            self._stats.write(self._sessions, tally.seconds, elapsed_air_s, part)
        if not (self._graphic or self._silent):
            self._say(interval_line(tally.seconds if elapsed_air_s is None else elapsed_air_s, part))

    def _conclude(self, monitor: Monitor) -> None:
        summary = monitor.summary()
        write_summary(self._arguments, summary.to_json())
        tally, reported = monitor.tally(), self._reported
        if (
            replace(tally, seconds=reported.seconds) != reported
            if summary.air_seconds
            else tally.seconds > reported.seconds
        ):
            self._report_interval(monitor, tally)
        if not self._arguments.quiet:
            self._say(summary_text(summary))
            if monitor.advised_delay:
                self._say(round_trip_advice(monitor.round_trip_s, monitor.advised_delay))


@contextlib.contextmanager
def open_display(arguments: argparse.Namespace) -> Iterator[Display]:
    require_within("interval", arguments.interval, 0.01, 86_400)
    with open_stats(arguments.stats) as stats:
        yield Display(arguments, stats)
