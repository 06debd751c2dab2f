"""This module holds all that a command is given, and where its figures go."""

import argparse
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

import trio

from ..files.paths import STDIN, STDOUT, PathClaims, path_info
from ..files.writing import write_file
from ..link.nursery import open_nursery
from ..options.definitions import OPTIONS, parse_options
from ..system.console import has_keyboard
from .output.folding import fitted
from .parsing.claims import OUTPUTS
from .process.signals import Interrupts
from .process.writers import TextWriter, TextWriters

_CHECK_S = 0.2  # between looks at whether an output has failed


@dataclass(frozen=True)
class Context:
    arguments: argparse.Namespace  # as they were parsed; only read
    claims: PathClaims
    interrupts: Interrupts
    writers: TextWriters

    def link_options(self) -> dict[str, Any]:
        """Return the link options that were given, laid over their preset."""
        return parse_options({name: value for name, value in vars(self.arguments).items() if name in OPTIONS})

    def is_stream(self, argument: str, descriptor: int) -> bool:
        """Return whether this argument names that standard stream."""
        path = getattr(self.arguments, argument, None)
        return path is not None and path_info(path, descriptor).descriptor == descriptor

    @property
    def has_keyboard(self) -> bool:
        """Return whether keys can be read, which they cannot if standard input carries a payload or a script."""
        return not (self.is_stream("input", STDIN) or self.is_stream("control", STDIN)) and has_keyboard()

    @property
    def figures(self) -> TextWriter:
        """Figures go to standard output, or to standard error if data goes to standard output."""
        is_taken = any(self.is_stream(argument, STDOUT) for argument in OUTPUTS)
        return self.writers.stderr if is_taken else self.writers.stdout

    def say(self, text: str = "", indent: int = 0) -> None:
        """Print text where the figures go. Lines too long for a terminal are folded, and continue at `indent`."""
        self.figures.write(fitted(text, self.figures, indent) + "\n")

    def write_summary(self, json_text: str) -> None:
        if self.arguments.summary:
            write_file(self.arguments.summary, f"{json_text}\n".encode())

    def run_task(self, task: Callable[[], Awaitable[object]], scope: trio.CancelScope) -> None:
        """Run a command's main task under trio.

        A signal cancels `scope`, so that the task can say goodbye and write its summary.
        """

        async def watch_writers() -> None:
            while True:
                await trio.sleep(_CHECK_S)
                self.writers.raise_failure()

        async def main() -> None:
            token = trio.lowlevel.current_trio_token()
            with self.interrupts.calling(lambda: token.run_sync_soon(scope.cancel)):
                async with open_nursery() as nursery:
                    nursery.start_soon(watch_writers)
                    with scope:
                        await task()

        self.writers.move_to_background()
        trio.run(main)
