"""Where a command's figures go."""

import argparse
import os
import sys
from typing import TextIO

from ..files.paths import STDOUT, place_of
from ..files.writing import write_file
from .process.streams import Outlet


def is_stream(arguments: argparse.Namespace, name: str, descriptor: int) -> bool:
    path = getattr(arguments, name, None)
    return path is not None and place_of(path, descriptor).descriptor == descriptor


def figure_stream(arguments: argparse.Namespace) -> TextIO:
    """Standard output, unless data goes there."""
    return (
        sys.stderr
        if any(is_stream(arguments, name, STDOUT) for name in ("output", "summary", "stats", "timeline"))
        else sys.stdout
    )


def figure_outlet(arguments: argparse.Namespace) -> Outlet:
    outlet: Outlet = arguments.outlets.stdout if figure_stream(arguments) is sys.stdout else arguments.outlets.stderr
    return outlet


def write_summary(arguments: argparse.Namespace, json_text: str) -> None:
    if arguments.summary:
        write_file(arguments.summary, f"{json_text}\n".encode())


def is_graphic(stream: Outlet) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"
