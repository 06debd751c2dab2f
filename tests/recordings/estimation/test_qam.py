from pathlib import Path

import numpy as np
import pytest
import sigmf
from helpers import counts, random_file, read_json

DECODE = "decode --input r --output out --summary s.json"


def turn_and_scale(angle):
    (np.fromfile("r.sigmf-data", "<c8") * 0.003 * np.exp(1j * angle)).astype("<c8").tofile("r.sigmf-data")


@pytest.mark.parametrize(
    ("name", "esn0", "angle"),
    [("qpsk", 3, 2.0), ("16qam", 8, -1.2), ("64qam", 13, 3.1), ("256qam", 17, 0.8), ("1024qam", 22, -2.5)],
)
def test_gain_noise_and_phase_are_found(cli, name, esn0, angle):
    data = random_file("in", 30_000)
    assert cli(f"encode --input in --output r --block-size 2000 --modulation {name} --rate 1/2 --esn0 {esn0}")[0] == 0
    sigmf.fromfile("r.sigmf-meta").validate()
    turn_and_scale(angle)
    assert cli(DECODE)[0] == 0
    assert Path("out").read_bytes() == data
    assert read_json("s.json")["esn0_db"] == pytest.approx(esn0, abs=0.5)


@pytest.mark.parametrize("name", ["16qam", "1024qam"])
@pytest.mark.parametrize("size", [0, 5000])
def test_a_short_file_of_zeros_without_noise(cli, name, size):
    Path("in").write_bytes(bytes(size))
    cli(f"encode --input in --output r --block-size 1000 --modulation {name} --rate 3/4")
    turn_and_scale(1.0)
    assert cli(DECODE)[0] == 0
    assert Path("out").read_bytes() == bytes(size)


def test_qam_needs_complex_samples_and_a_fixed_constellation(cli):
    random_file("in", 10)
    assert "complex" in cli("encode --input in --output r --modulation qpsk --datatype rf32_le")[2]
    assert "cannot be auto" in cli("encode --input in --output r --modulation auto")[2]


def test_a_link_that_changes_constellation_replays(cli):
    data = random_file("in", 9000)
    cli("demo --input in --block-size 1000 --modulation auto --esn0 20 --fade 1.1:2:15 --record r --summary live.json")
    recording = sigmf.fromfile("r.sigmf-meta")
    recording.validate()
    assert len({annotation["transceiver:modulation"] for annotation in recording.get_annotations()}) > 1
    del recording  # Windows cannot write to a file that is mapped
    assert cli(DECODE)[0] == 0
    assert counts(read_json("s.json")) == counts(read_json("live.json"))
    turn_and_scale(2.0)
    assert cli(f"{DECODE} --window 5")[0] == 0
    assert Path("out").read_bytes() == data
