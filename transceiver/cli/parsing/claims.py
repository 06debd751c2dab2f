"""This module says what each command reads and writes, named or by default."""

import argparse

from ...base.errors import require
from ...code.choices import PERMUTOR_KINDS
from ...files.paths import STDERR, STDIN, PathClaims, path_info
from ...files.writing import check_writable
from ...options.parsers import packets_in
from ...recordings.container.names import DATA, META, PARTIAL, part_name

_READ = (
    "input",
    "file",
    "files",
    "results",
    "passphrase_file",
    "snr_trace",
    "permutors",
    "delays",
    "reference",
    "control",
)
OUTPUTS = ("output", "summary", "stats", "timeline", "packet_log", "report")


def _flag(name: str) -> str:
    return {"file": "the sweep file", "files": "a results file"}.get(name, "--" + name.replace("_", "-"))


def _paths(arguments: argparse.Namespace, name: str) -> list[str]:
    value = getattr(arguments, name, None)
    is_packets = name in ("input", "output") and arguments.command in ("demo", "tx", "rx") and packets_in(value)
    if isinstance(value, list):
        return value
    return [] if value is None or is_packets else [value]


def claim_paths(arguments: argparse.Namespace) -> PathClaims:
    """Claim every path that the arguments name.

    Paths that only a file's contents reveal are claimed later, by the command.
    """
    claims = PathClaims()
    command = arguments.command
    for name in _READ:
        for path in _paths(arguments, name):
            grows = command == "sweep" and name == "results"
            grows |= command == "merge" and path_info(path).identity == path_info(arguments.output).identity
            if not grows and not (name == "permutors" and path in PERMUTOR_KINDS):
                claims.read(_flag(name), path)
    controls = {path_info(path, STDIN).identity for path in _paths(arguments, "control")}
    inputs = {path_info(path, STDIN).identity for path in _paths(arguments, "input")}
    require(not controls & inputs, "--control and --input cannot read the same stream: give --control a FIFO")
    for name in ("record", "output") if command == "encode" else ("record",):
        for path in _paths(arguments, name):
            for suffix in (META, DATA):
                claims.write(_flag(name), part_name(path, suffix))
    for name in OUTPUTS:
        for path in _paths(arguments, name) if (command, name) != ("encode", "output") else ():
            claims.write(_flag(name), path)
            if (command, name) == ("decode", "output") and path_info(path).descriptor is None:
                claims.write("a partial --output", path + PARTIAL)
    for path in _paths(arguments, "log"):
        claims.write("--log", path, STDERR)
    return claims


def check_side_outputs(arguments: argparse.Namespace) -> None:
    for name in ("summary", "stats", "timeline", "packet_log", "report", "log"):
        for path in _paths(arguments, name):
            check_writable(path)
    for path in _paths(arguments, "record"):
        for suffix in (META, DATA):
            check_writable(part_name(path, suffix))
