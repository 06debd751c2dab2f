"""Whatever is given, the end is a result or one line of error, and the inputs are as they were."""

import argparse
import contextlib
import json
import math
import os
import random
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, folder_contents, strict_json
from hypothesis import given, settings
from hypothesis import strategies as st

from transceiver import Code, DecoderConfig, TransceiverError, decode, encode, run_link
from transceiver.cli.parsing.usage import build_parser
from transceiver.options.definitions import OPTIONS

SEEDED = st.integers(0, 2**32).map(random.Random)
EXAMPLES = int(os.environ.get("ODD_EXAMPLES", "250"))
WORDS = [
    *[
        "",
        " ",
        "0",
        "1",
        "2",
        "-1",
        "0.5",
        "1e-320",
        "1e309",
        "-1e300",
        "1e30",
        "nan",
        "inf",
        "-inf",
        "9" * 5000,
        "1,5",
    ],
    *["1/0", "1/2", "auto", "realtime", "3ms", "0s", "-1s", "1e300s", "infs", "1e-300s", "1M", "k", "1:2:3", "1s:2:3"],
    *[
        "0:1e300:1e300",
        "1:1:-1e14",
        "::",
        "a,b",
        "\x1b[2J",
        "\udcff",
        "٣",
        "²",
        "repeat",
        "paper",
        "qpsk",
        "qc",
        "1/5/6",
        "%s{}",
        "$\\x",
    ],
]
PATHS = ["in", "log.csv", "results.csv", "stats.csv", "r", "live", "r.sigmf-meta", "binary", "empty", "folder", "loop"]
PATHS += [
    "new",
    "new.png",
    "new.txt",
    "no/where",
    "in/x",
    "new/",
    "x" * 300,
    "/dev/null",
    "/dev/full",
    "/dev/fd/999",
    ".",
    "a\0b",
]
BASES = {
    "demo": "--block-size 64 --blocks 3 --iterations 2 --retries 1",
    "demo ": "--block-size 64 --input in --output out --iterations 2 --retries 1 --symbol-rate 1M",
    "sweep": "--block-size 64 --blocks 3 --frames 1 --workers 1 --retries 1 --results new.csv",
    "trace": "--block-size 64 --blocks 3 --retries 1",
    "report": "results.csv",
    "merge": "results.csv --output merged.csv",
    "plot": "results.csv --output new.txt",
    "encode": "--input in --output new --block-size 64",
    "decode": "--input r",
    "decode ": "--input live",
    "tx": "--connect 127.0.0.1:1 --wait 0",
}
# These would be rightly slow, or would reach for another host.
LEFT_ALONE = {"--help", "--connect", "--scheduler", "--wait", "--pace", "--bitrate", "--seconds", "--error-frames"}
WRITES = {"--output", "--summary", "--stats", "--timeline", "--log", "--record"}


def flags_of(command):
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    return sorted({a.option_strings[-1] for a in commands.choices[command]._actions if a.option_strings} - LEFT_ALONE)


def lay_out_files():
    shutil.rmtree("work", ignore_errors=True)
    os.makedirs("work/folder")
    for name, data in {
        "in": b"some bytes",
        "log.csv": b"time,snr\n0,1\n0.001,2\n",
        "binary": b"\xff\0\1" * 9,
        "empty": b"",
    }.items():
        Path("work", name).write_bytes(data)
    Path("work/stats.csv").write_text("format,session,elapsed_s\n1,1,1\n")
    shutil.copy(DATA / "results-format-1.csv", "work/results.csv")
    for source, name in (("file", "r"), ("live", "live")):
        for path in DATA.glob(f"{source}-format-1.*"):
            shutil.copy(path, f"work/{name}{path.suffix}")
    with contextlib.suppress(OSError):  # Windows lets only some users make one
        os.symlink("loop", "work/loop")
    return contextlib.chdir("work")


def check_ending(status, errors):
    assert status in (0, 1, 2)
    assert sum(line.startswith("transceiver: ") for line in errors.splitlines()) >= (status != 0)
    assert status != 2 or errors.splitlines()[-1].startswith("transceiver: ")
    assert "\x1b" not in errors


@settings(max_examples=EXAMPLES)
@given(st.sampled_from(list(BASES)), SEEDED)
@pytest.mark.slow
def test_the_command_line(cli, command, rng):
    flags = rng.sample(flags_of(command.strip()), rng.randint(1, 2))
    more = [word for flag in flags for word in (flag, rng.choice(rng.choice([WORDS, PATHS])))]
    with lay_out_files():
        before = folder_contents()
        status, _, errors = cli(f"{command} {BASES[command]}", *more)
        check_ending(status, errors)
        written = [
            value for flag, value in zip(more[::2], more[1::2], strict=True) if flag in WRITES or command == "sweep"
        ]
        after = folder_contents()
        for path, data in before.items():
            assert after[path] == data or any(
                str(path).startswith(name.removesuffix(".sigmf-meta")) for name in written
            )


VALUES = [*WORDS, *PATHS, None, True, 2, -1, 2.5, 10**400, math.nan, math.inf, 1j, b"1", [], [[]], [1, 2], {}, {1: 2}]
VALUES += [
    object(),
    Fraction(1, 2),
    Path("log.csv"),
    np.float16(2),
    np.uint8(200),
    np.zeros((2, 3)),
    np.zeros((2, 2, 2)),
]
VALUES += [np.array([[0, math.nan]]), [("1s", 2), (1, 2)], [None] * 3, range(3), np.datetime64("2020"), np.array(["a"])]


@settings(max_examples=EXAMPLES)
@given(SEEDED)
def test_run_link(rng):
    names = rng.sample(
        sorted({*OPTIONS, "input", "output", "lockstep", "other"} - {"bitrate", "duration"}), rng.randint(1, 2)
    )
    options = {"block_size": 64, "blocks": 3, "iterations": 2, "retries": 1} | {
        name: rng.choice(VALUES) for name in names
    }
    with lay_out_files(), contextlib.suppress(TransceiverError):
        before = folder_contents()
        try:
            assert strict_json(run_link(**options).to_json())["blocks"] > 0
        finally:
            assert "output" in names or folder_contents() == before


@pytest.mark.parametrize(
    ("call", "sound"),
    [
        (encode, ["[]", "[[]]"]),
        (decode, ["[]", "[[]]"]),
        (lambda value: encode([], value), ["None"]),
        (lambda value: Code(block_size=value), ["np.uint8(200)"]),
        (lambda value: DecoderConfig(schedule=value, span=value), []),
    ],
)
def test_the_codec_refuses_all_but_the_sound_values(call, sound):
    accepted = []
    faults = []
    for value in VALUES:
        try:
            call(value)
        except TransceiverError as error:
            faults.append(str(error))
        else:
            accepted.append(repr(value))
    assert accepted == sound
    assert not any("\n" in fault for fault in faults)


def places_in(value):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield value, key
        yield from places_in(item)


@settings(max_examples=EXAMPLES)
@given(st.sampled_from(["r", "live"]), SEEDED)
@pytest.mark.slow
def test_a_recordings_metadata(cli, name, rng):
    with lay_out_files():
        metadata = json.loads(Path(f"{name}.sigmf-meta").read_text())
        holder, key = rng.choice(list(places_in(metadata)))
        holder[key] = rng.choice([None, 0, 1, 7, -1, 10**30, 1e308, math.nan, "", "x", [], [0], {}, True, "final"])
        Path(f"{name}.sigmf-meta").write_text(json.dumps(metadata))
        status, _, errors = cli(f"decode --input {name} --output out {rng.choice(['', '--window 4'])}")
        check_ending(status, errors)
        assert status or Path("out").read_bytes() == b"A braided code has two strands.\n"
