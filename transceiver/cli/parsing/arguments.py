"""This module turns the words of a command line into checked arguments."""

import argparse
import re

from ...base.errors import UsageError, did_you_mean
from ...options.definitions import OPTIONS
from .usage import build_parser

_NEGATIVE_VALUE = re.compile(r"-(\d|\.\d|inf|nan)", re.IGNORECASE)


def _join_negative_values(argv: list[str]) -> list[str]:
    """Join a value such as -1e-1 or -0.5:0.5:0.25 to its flag, or argparse would take it for an option."""
    joined: list[str] = []
    for word in argv:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and _NEGATIVE_VALUE.match(word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def flags_of(parser: argparse.ArgumentParser, command: str) -> list[str]:
    (commands,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    return [flag for action in commands.choices[command]._actions for flag in action.option_strings]


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    parser = build_parser()
    arguments, unknown = parser.parse_known_args(_join_negative_values(argv))
    if unknown:
        flag = unknown[0].partition("=")[0]
        other_end = {"tx": "rx", "rx": "tx"}.get(arguments.command)
        if other_end and flag in ("--input", "--output", *(option.flag for option in OPTIONS.values())):
            raise UsageError(f"{flag} is given at {other_end}, not at {arguments.command}: the handshake carries it")
        hint = did_you_mean(flag, flags_of(parser, arguments.command))
        raise UsageError(f"unknown argument {unknown[0]}{hint or f' (see transceiver {arguments.command} --help)'}")
    return arguments
