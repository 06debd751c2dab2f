"""This module turns the words of a command line into checked arguments."""

import argparse
import re

from ...base.errors import UsageError, did_you_mean
from ...options.definitions import FRAME_LENGTH_ADVICE, OPTIONS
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


def _commands_of(parser: argparse.ArgumentParser) -> dict[str, argparse.ArgumentParser]:
    (commands,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    return dict(commands.choices)


def flags_of(parser: argparse.ArgumentParser, command: str) -> list[str]:
    return [flag for action in _commands_of(parser)[command]._actions for flag in action.option_strings]


def _where_it_belongs(parser: argparse.ArgumentParser, flag: str, command: str) -> str | None:
    """Say which commands take a flag that this one does not, or return None if there is no such flag anywhere."""
    owners = [name for name in _commands_of(parser) if flag in flags_of(parser, name)]
    if not owners:
        return None
    other_end = {"tx": "rx", "rx": "tx", "channel": "tx" if "tx" in owners and "rx" not in owners else "rx"}
    if other_end.get(command) in owners:
        is_shared = flag in ("--input", "--output", *(option.flag for option in OPTIONS.values()))
        or_relay = " or at a relay" if "channel" in owners and command == "tx" and not is_shared else ""
        why = ": the handshake carries it" if is_shared else ""
        return f"{flag} is given at {other_end[command]}{or_relay}, not at {command}{why}"
    advice = f": {FRAME_LENGTH_ADVICE}" if flag == "--duration" and command in ("sweep", "trace") else ""
    return f"{flag} is an option of {', '.join(owners)}, and not of {command}{advice}"


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    parser = build_parser()
    arguments, unknown = parser.parse_known_args(_join_negative_values(argv))
    if unknown:
        flag = unknown[0].partition("=")[0]
        elsewhere = _where_it_belongs(parser, flag, arguments.command)
        if elsewhere is not None:
            raise UsageError(elsewhere)
        hint = did_you_mean(flag, flags_of(parser, arguments.command))
        raise UsageError(f"unknown argument {unknown[0]}{hint or f' (see transceiver {arguments.command} --help)'}")
    return arguments
