"""A file, encoded as symbols and decoded again."""

import os
from pathlib import Path

import numpy as np
import pytest
import sigmf
from helpers import needs_posix, random_file, read_json
from sample_files import BODY, DECODE, SYMBOLS, noisy, replace_samples, symbols

from transceiver import Code, encode
from transceiver.recordings.estimation.bpsk import BpskEstimator


@pytest.mark.parametrize("datatype", ["rf32_le", "cf32_le"])
def test_a_recording_is_valid_sigmf_and_holds_u_v1_v2(cli, datatype):
    data = random_file("in", 500)
    cli(f"encode --input in --output r --block-size 1000 --datatype {datatype}")
    recording = sigmf.fromfile("r.sigmf-meta")
    recording.validate()
    bits = (recording.read_samples().real < 0).reshape(-1, 3, 1000)
    assert np.array_equal(bits, encode(bits[:, 0], Code(block_size=1000)))
    assert np.packbits(bits[0, 0]).tobytes()[:BODY] == data[:BODY]


@pytest.mark.parametrize("size", [0, 1, BODY - 1, BODY, BODY + 1])
@pytest.mark.parametrize("options", ["--ebn0 2", "--rate 2/3 --restart-every 2", "--rate 1/6 --ebn0 3"])
def test_short_files_come_back(cli, size, options):
    data = random_file("in", size)
    cli(f"encode --input in --output r --block-size 1000 {options}")
    assert cli(DECODE)[0] == 0
    assert Path("out").read_bytes() == data


@pytest.mark.parametrize("datatype", ["rf32_le", "ri16_le", "cf32_le", "ci16_le"])
def test_any_gain_phase_and_type(cli, data, datatype):
    samples = noisy() * (900 if "i16" in datatype else 3e-7)
    if datatype[0] == "c":
        samples = (samples * np.exp(0.7j)).view(float)
    replace_samples(samples, "<i2" if "i16" in datatype else "<f4", core__datatype=datatype)
    assert cli(DECODE)[0] == 0
    assert Path("out").read_bytes() == data
    assert read_json("s.json")["esn0_db"] == pytest.approx(-3, abs=0.3)


def test_estimated_llrs_are_the_true_ones_despite_a_burst_and_an_impulse():
    rng = np.random.default_rng(1)
    samples = rng.choice([-1.0, 1.0], (40, 24_000)) + rng.normal(0, 1.5**0.5, (40, 24_000))
    samples[3] += rng.normal(0, 30, 24_000)
    samples[4] = 0
    samples[5, 7] = 1e30
    symbols, variances = BpskEstimator().estimate(250 * samples)
    llrs = 2 * symbols / variances[:, None]
    assert np.median(llrs[5:] / samples[5:]) == pytest.approx(2 / 1.5, rel=0.04)
    assert np.abs(llrs[3:5]).mean() < 0.5


def test_inverted_polarity_and_nan_are_named_and_survived(cli, data):
    samples = -noisy()
    samples[5000:5020] = np.nan
    replace_samples(samples)
    status, _, errors = cli(DECODE)
    assert (status, Path("out").read_bytes()) == (0, data)
    assert "polarity" in errors
    assert "20 samples are NaN or infinite, the first at 5,000" in errors


def test_a_damaged_stretch_is_reported_by_byte_range_and_the_rest_kept(cli, data):
    samples = noisy(1.1)
    samples[23 * SYMBOLS : 26 * SYMBOLS] = np.random.default_rng(2).normal(0, 5, 3 * SYMBOLS)
    replace_samples(samples)
    status, _, errors = cli(DECODE)
    ((start, stop),) = read_json("s.json")["lost_bytes"]
    assert (status, Path("out").exists()) == (1, False)
    assert f"lost bytes {start}-{stop - 1}" in errors
    assert 18 * BODY <= start <= 21 * BODY < 24 * BODY <= stop <= 27 * BODY
    assert Path("out.partial").read_bytes() == data[:start] + bytes(stop - start) + data[stop:]


def test_a_truncated_recording_is_named(cli, data):
    Path("r.sigmf-data").write_bytes(Path("r.sigmf-data").read_bytes()[: 4 * 30 * SYMBOLS + 3])
    status, _, errors = cli(DECODE)
    assert (status, Path("out.partial").read_bytes()) == (1, data[: 27 * BODY])
    assert "truncated" in errors
    assert read_json("s.json")["lost_bytes"] == [[27 * BODY, len(data)]]


def test_a_headerless_file_needs_the_right_options(cli, data):
    noisy().astype("<f4").tofile("raw")
    assert cli("decode --input raw --output out --block-size 1000 --restart-every 10")[0] == 0
    assert Path("out").read_bytes() == data
    status, _, errors = cli("decode --input raw --output other --block-size 1000 --restart-every 10 --code-seed 2")
    assert (status, list(Path().glob("other*"))) == (1, [])
    assert "the parameters are wrong" in errors


@needs_posix
def test_a_pipe_gets_nothing_after_the_first_lost_block(cli, data):
    samples = symbols()
    samples[14 * SYMBOLS : 18 * SYMBOLS] = np.random.default_rng(1).normal(0, 1, 4 * SYMBOLS)
    replace_samples(samples)
    reading, writing = os.pipe()
    status = cli(f"decode --input r --output /dev/fd/{writing}")[0]
    os.close(writing)
    with open(reading, "rb") as pipe:
        received = pipe.read()
    assert status == 1
    assert 10 * BODY <= len(received) <= 14 * BODY
    assert data.startswith(received)
