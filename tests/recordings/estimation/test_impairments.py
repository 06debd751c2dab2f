"""What a real front end does to samples."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import counts, needs_posix, random_file, read_json


def change(how):
    samples = np.fromfile("r.sigmf-data", "<c8")
    how(samples, np.arange(len(samples))).astype("<c8").tofile("r.sigmf-data")


def swapped(samples, _):
    return samples.imag + 1j * samples.real


CHANGES = {
    "swapped": swapped,
    "an offset": lambda x, k: x * np.exp(2j * np.pi * 0.0123 * k + 1j),
    "slow drift": lambda x, k: x * np.exp(2j * k / len(k)),
    "a wandering phase": lambda x, k: x * np.exp(-3e-3j * k + 0.6j * np.sin(4 * k / len(k))),
}


@pytest.mark.slow
@pytest.mark.parametrize("how", CHANGES)
@pytest.mark.parametrize("link", ["bpsk --esn0 -2", "qpsk --esn0 3", "64qam --esn0 14"])
def test_a_swap_and_a_drift_are_named_and_survived(cli, link, how):
    data = random_file("in", 40_000)
    cli(f"encode --input in --output r --block-size 2000 --datatype cf32_le --modulation {link}")
    change(CHANGES[how])
    status, _, errors = cli("decode --input r --output out")
    assert (status, Path("out").read_bytes()) == (0, data)
    assert ("swapped" in errors, "drifts" in errors) == (how == "swapped" and "bpsk" not in link, how != "swapped")


@pytest.mark.slow
def test_a_drift_is_followed_from_one_piece_of_a_long_recording_to_the_next(cli):
    data = random_file("in", 200_000)
    cli("encode --input in --output r --modulation qpsk --esn0 2")
    change(CHANGES["an offset"])
    assert (cli("decode --input r --output out")[0], Path("out").read_bytes()) == (0, data)


def test_in_a_recorded_link_a_swap_is_undone_and_a_drift_is_named(cli):
    cli("demo --block-size 500 --modulation 16qam --esn0 9 --blocks 100 --record r --summary live.json")
    change(swapped)
    assert "swapped" in cli("decode --input r --summary s.json")[2]
    assert counts(read_json("s.json")) == counts(read_json("live.json"))
    change(CHANGES["slow drift"])
    assert "drifts by" in cli("decode --input r")[2]


def test_a_capture_that_starts_past_the_end_is_named(cli):
    random_file("in", 100)
    cli("encode --input in --output r --block-size 500")
    assert "capture" not in cli("decode --input r")[2]
    metadata = read_json("r.sigmf-meta")
    metadata["captures"].append({"core:sample_start": 10**6})
    Path("r.sigmf-meta").write_text(json.dumps(metadata))
    assert "capture 2 starts past the end" in cli("decode --input r")[2]


@pytest.mark.parametrize("line", ["demo --blocks 2 --record", "encode --input in --output"])
@needs_posix
def test_the_null_device_keeps_no_recording(cli, line):
    random_file("in", 10)
    Path("null").symlink_to("/dev/null")
    assert cli(f"{line} null --block-size 100")[0] == 0
    assert sorted(path.name for path in Path().iterdir()) == ["in", "null"]
