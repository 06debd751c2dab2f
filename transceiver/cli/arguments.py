"""From the words of a command line to checked arguments."""

import argparse
import os
import re
from typing import Any

from ..errors import UsageError, require
from ..files import check_writable
from ..options.definitions import OPTIONS
from .usage import build_parser

_NEGATIVE_VALUE = re.compile(r"-(\d|\.\d|inf|nan)", re.IGNORECASE)


def _join_negative_values(argv: list[str]) -> list[str]:
    """argparse takes -1e-1 and -0.5:0.5:0.25 for options."""
    joined: list[str] = []
    for word in argv:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and _NEGATIVE_VALUE.match(word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _check_paths_differ(arguments: argparse.Namespace) -> None:
    """Nothing may be written over what the same command reads or writes."""
    seen: dict[str, str] = {}
    may_share = {"input", "file", "results", "files", "passphrase_file"}
    if arguments.command not in ("plot", "trace"):
        may_share.add("output")  # a payload replaces its file only when whole, and merge only adds
    for name in ("input", "file", "results", "files", "passphrase_file", "output", "summary", "stats", "log"):
        value = getattr(arguments, name, None)
        for path in value if isinstance(value, list) else [] if value is None else [value]:
            require(path != "", f"--{name.replace('_', '-')} needs a path")
            if path == os.devnull or (path == "-" and name in ("input", "files", "log")):
                continue
            earlier = seen.setdefault(path if path == "-" else os.path.realpath(path), name)
            require(earlier == name or name in may_share, f"--{name} would overwrite {path}")


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    parser = build_parser()
    arguments, unknown = parser.parse_known_args(_join_negative_values(argv))
    if unknown:
        flag, other_end = unknown[0].partition("=")[0], {"tx": "rx", "rx": "tx"}.get(arguments.command)
        if other_end and flag in ("--input", "--output", *(option.flag for option in OPTIONS.values())):
            raise UsageError(f"{flag} is given at {other_end}, not at {arguments.command}: the handshake carries it")
        raise UsageError(f"unknown argument {unknown[0]} (see transceiver {arguments.command} --help)")
    _check_paths_differ(arguments)
    if getattr(arguments, "summary", None):
        check_writable(arguments.summary)
    return arguments


def link_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given."""
    return {name: value for name, value in vars(arguments).items() if name in OPTIONS and value is not None}
