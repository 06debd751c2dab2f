"""SigMF files as other programs write and convert them."""

import hashlib
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from helpers import DATA
from sample_files import DECODE, as_non_conforming, edit_metadata, noisy, replace_samples, symbols


@pytest.mark.parametrize("compression", [None, "gz", "zip"])
def test_archives(cli, data, compression):
    name = sigmf.fromfile("r.sigmf-meta").archive("packed", compression=compression)
    assert cli(f"decode --input {name} --output out")[0] == 0
    assert Path("out").read_bytes() == data


def test_a_cut_archive_is_named(cli, data):
    with tarfile.open("cut.sigmf", "w") as archive:
        for name in ("r.sigmf-meta", "r.sigmf-data"):
            archive.add(name)
    Path("cut.sigmf").write_bytes(Path("cut.sigmf").read_bytes()[:50_000])
    assert "damaged or truncated" in cli("decode --input cut.sigmf")[2]


@pytest.mark.parametrize(
    ("fields", "flags", "cause"),
    [
        ({"transceiver__block_size": 10**12}, "", "block size"),
        ({"transceiver__block_size": "big"}, "", "block_size: 'big' is not a number"),
        ({"transceiver__format": 6}, "", "format 6"),
        ({"core__datatype": "cf16_le"}, "", "cf16_le"),
        ({"core__dataset": "../r.sigmf-data"}, "", "core:dataset"),
        ({"core__dataset": "missing.bin"}, "", "core:dataset"),
        ({"core__metadata_only": True}, "", "core:metadata_only"),
        ({"core__trailing_bytes": -1}, "", "core:trailing_bytes"),
        ({"core__extensions": [{"name": "whitening", "version": "1", "optional": False}]}, "", "whitening"),
        ({"core__num_channels": 2}, "", "more than one channel"),
        ({}, "--block-size 500", "metadata says 1000"),
    ],
)
def test_unusable_metadata_is_named(cli, data, fields, flags, cause):
    replace_samples(symbols(), **fields)
    status, _, errors = cli(f"{DECODE} {flags}")
    assert status == 2
    assert cause in errors


@pytest.mark.parametrize("name", ["file-format-1", "live-format-1"])
def test_format_1_opens(cli, name):
    for path in DATA.glob(f"{name}.*"):
        shutil.copy(path, f"r{path.suffix}")
    assert cli(DECODE)[0] == 0
    assert Path("out").read_bytes() == b"A braided code has two strands.\n"


@pytest.mark.parametrize("offset", [0, 5000])
def test_a_dataset_with_headers_and_a_trailer(cli, data, offset):
    as_non_conforming(offset)
    assert cli(DECODE)[::2] == (0, "")
    assert Path("out").read_bytes() == data


@pytest.mark.parametrize(
    ("datatype", "dtype", "zero"), [("cu8", "u1", 128), ("ru16_be", ">u2", 2**15), ("cf64_le", "<f8", 0)]
)
def test_unsigned_and_wide_types(cli, data, datatype, dtype, zero):
    samples = 20 * (noisy() * np.exp(2j)).view(float) if datatype[0] == "c" else 20 * noisy()
    replace_samples(np.round(samples) + zero, dtype, core__datatype=datatype)
    assert cli(DECODE)[0] == 0
    assert Path("out").read_bytes() == data


def test_samples_that_the_recorder_lost_are_erasures(cli, data):
    replace_samples(np.delete(noisy(0.7), slice(9000, 9400)))
    edit_metadata(lambda metadata: metadata["captures"].append({"core:sample_start": 9000, "core:global_index": 9400}))
    status, _, errors = cli(DECODE)
    assert (status, Path("out").read_bytes()) == (0, data)
    assert "400 samples were lost" in errors


def test_a_checksum_is_checked(cli, data):
    replace_samples(symbols(), core__sha512=hashlib.sha512(symbols().tobytes()).hexdigest())
    assert cli(DECODE)[0] == 0
    replace_samples(noisy())
    status, _, errors = cli(DECODE)
    assert status == 1
    assert "core:sha512" in errors
