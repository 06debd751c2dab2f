import hashlib
import json
import os
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
import trio
from helpers import DATA, SMALL_FLAGS, counts, needs_posix, random_file, read_json

from transceiver import Code, encode
from transceiver.recordings.estimation import BpskEstimator

SYMBOLS, BODY = 3000, (1000 - 32) // 8
DECODE = "decode --input r --output out --summary s.json"


@pytest.fixture
def data(cli):
    data = random_file("in", 60 * BODY + 7)
    assert cli("encode --input in --output r --block-size 1000 --restart-every 10")[0] == 0
    return data


def symbols():
    return np.fromfile("r.sigmf-data", "<f4")


def noisy(sigma=1.0):
    clean = symbols()
    return clean + np.random.default_rng(1).normal(0, sigma, len(clean))


def replace_samples(samples, dtype="<f4", **fields):
    np.asarray(samples).astype(dtype).tofile("r.sigmf-data")
    metadata = read_json("r.sigmf-meta")
    metadata["global"] |= {name.replace("__", ":"): value for name, value in fields.items()}
    Path("r.sigmf-meta").write_text(json.dumps(metadata))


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
    samples[4], samples[5, 7] = 0, 1e30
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
        ({"transceiver__format": 5}, "", "format 5"),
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


@pytest.mark.parametrize(
    ("options", "label"),
    [
        ("--blocks 80 --recovery resync", "restart"),
        ("--blocks 80 --feedback-delay 3 --max-window 8", "restart"),
        ("--input in --rate auto", "repair"),
    ],
)
def test_a_recorded_link_replays_to_the_same_result(cli, options, label):
    data = random_file("in", 4000)
    cli(f"demo {SMALL_FLAGS} --esn0 -4 --fade 20:3:6 {options} --record r --summary live.json")
    recording = sigmf.fromfile("r.sigmf-meta")
    recording.validate()
    assert label in {annotation["core:label"] for annotation in recording.get_annotations()}
    assert cli(DECODE if "--input" in options else "decode --input r --summary s.json")[0] == 0
    assert counts(read_json("s.json")) == counts(read_json("live.json"))
    assert "--input" not in options or Path("out").read_bytes() == data


@pytest.mark.parametrize("name", ["file-format-1", "live-format-1"])
def test_format_1_opens(cli, name):
    for path in DATA.glob(f"{name}.*"):
        shutil.copy(path, f"r{path.suffix}")
    assert cli(DECODE)[0] == 0
    assert Path("out").read_bytes() == b"A braided code has two strands.\n"


def edit_metadata(edit):
    metadata = read_json("r.sigmf-meta")
    edit(metadata)
    Path("r.sigmf-meta").write_text(json.dumps(metadata))


def as_non_conforming(offset=0):
    """In another file, with a header before each of two captures and a trailer. The old file is spoiled."""
    raw = Path("r.sigmf-data").read_bytes()
    Path("other.bin").write_bytes(b"RIFF123" + raw[:4000] + b"chunk" + raw[4000:] + b"the end")
    Path("r.sigmf-data").write_bytes(bytes(len(raw)))

    def edit(metadata):
        metadata["global"] |= {"core:dataset": "other.bin", "core:trailing_bytes": 7, "core:offset": offset}
        metadata["captures"] = [
            {"core:sample_start": offset + n, "core:header_bytes": h} for n, h in ((0, 7), (1000, 5))
        ]
        for annotation in metadata["annotations"]:
            annotation["core:sample_start"] += offset

    edit_metadata(edit)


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


LIVE = f"demo {SMALL_FLAGS} --esn0 -3.5 --fade 20:3:6 --record r --summary live.json"
FROM_THE_TAPE = ("blocks", "bits", "bit_errors", "repairs", "retransmissions", "effective_rate", "symbols_sent")


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("change", ["none", "dataset", "ri16_le", "inverted", "ci16_le"])
def test_a_recorded_link_survives_conversion(cli, change, version):
    cli(f"{LIVE} --blocks 60")
    if version == 1:
        edit_metadata(lambda metadata: metadata["global"].pop("transceiver:opening"))
    if change == "dataset":
        as_non_conforming(offset=77)
    elif change == "inverted":
        replace_samples(-0.01 * symbols())
    elif change != "none":
        samples = (
            (3000 * symbols() * np.exp(2.5j)).astype(complex).view(float) if change[0] == "c" else 3000 * symbols()
        )
        replace_samples(np.round(samples), "<i2", core__datatype=change)
    assert cli("decode --input r --summary s.json")[0] == 0
    live, replayed = read_json("live.json"), read_json("s.json")
    assert live["retransmissions"] == 1
    assert [replayed[name] for name in FROM_THE_TAPE] == [live[name] for name in FROM_THE_TAPE]


def test_samples_that_are_not_the_recorded_ones_are_named(cli):
    cli(f"{LIVE} --blocks 30 --recovery none")
    replace_samples(np.roll(symbols(), 1))
    status, _, errors = cli("decode --input r")
    assert status == 1
    assert "does not begin with the samples" in errors


@pytest.mark.parametrize("options", ["--rate auto", "--feedback-delay 3", "--recovery retransmit"])
@pytest.mark.parametrize("decoder", ["--window 9", "--schedule paper", ""])
def test_another_decoder_or_repair_policy_follows_the_tape(cli, monkeypatch, options, decoder):
    data = random_file("in", 4000)
    cli(f"{LIVE} --input in {options}")
    monkeypatch.setattr("transceiver.protocol.receiver.budget._FIRST_OVERHEAD", 1.3)
    assert cli(f"{DECODE} {decoder}")[0] == 0
    live, replayed = read_json("live.json"), read_json("s.json")
    assert Path("out").read_bytes() == data
    assert [replayed[name] for name in FROM_THE_TAPE[:-1]] == [live[name] for name in FROM_THE_TAPE[:-1]]
    if decoder == "--window 9":
        assert (replayed["mean_window"], replayed["config"]["window"]) == (9, 9)
    elif not decoder:
        assert replayed["latency_blocks"]["p50"] == live["latency_blocks"]["p50"]


def test_what_a_wider_window_would_have_made_of_it(cli):
    cli("demo --block-size 500 --window 2 --ebn0 0.9 --blocks 300 --recovery resync --record r --summary live.json")
    assert cli("decode --input r --window 8 --summary s.json")[0] == 0
    live, wider = read_json("live.json"), read_json("s.json")
    assert (wider["blocks"], wider["resyncs"]) == (300, live["resyncs"])
    assert wider["bit_errors"] < 0.8 * live["bit_errors"]
    assert "only the decoder's" in cli("decode --input r --block-size 600")[2]


@pytest.mark.parametrize("seed", range(1, 13))
def test_a_link_that_heard_only_just_enough_replays_whole_under_another_decoder(cli, seed):
    data = random_file("in", 4000)
    assert cli(f"{LIVE} --input in --rate auto --seed {seed}")[0] == 0
    assert cli(f"{DECODE} --schedule paper")[0] == 0
    assert Path("out").read_bytes() == data


def test_where_another_decoder_loses_a_block_the_recorded_one_finishes_the_file_and_says_so(cli, monkeypatch):
    data = random_file("in", 4000)
    cli(f"{LIVE} --input in --rate auto")
    monkeypatch.setattr("transceiver.recordings.last_resort.LastResort.rescue", lambda *_: None)
    status, _, errors = cli(f"{DECODE} --schedule paper --iterations 2")
    assert (status, Path("out").read_bytes()) == (0, data)
    assert "this decoder cannot recover block" in errors
    assert counts(read_json("s.json")) == counts(read_json("live.json"))
    assert cli(f"{DECODE} --schedule paper --iterations 2 --window 5")[0] == 1


@pytest.mark.parametrize(
    "options",
    [
        "--esn0 -3 --fade 1ms:0.3ms:9 --bitrate 3M --blocks 40",
        "--rate auto --margin 1 --fade 2ms:1s:20 --snr-trace log.csv",
    ],
)
def test_a_round_trip_and_idle_air_replay_to_the_same_rows(cli, options):
    Path("log.csv").write_text("time_s,snr\n0,0\n0.004,0\n")
    line = f"demo --block-size 500 --window 6 --symbol-rate 15M --round-trip 0.7ms --recovery repeat {options}"
    assert cli(f"{line} --record r --summary live.json --timeline live.csv")[0] == 0
    assert cli("decode --input r --summary replay.json --timeline replay.csv")[0] == 0
    assert read_json("live.json")["repairs"] > 0
    assert counts(read_json("replay.json")) == counts(read_json("live.json"))
    assert Path("replay.csv").read_text() == Path("live.csv").read_text()


def test_each_stretch_between_idle_times_is_a_capture_on_its_own_time(cli):
    """A block of 1,500 symbols is whole every 2,500, and arrives 500 after its end."""
    cli("demo --block-size 500 --ebn0 3 --symbol-rate 5M --bitrate 1M --round-trip 0.2ms --blocks 4 --record r")
    captures = [(c["core:sample_start"], c["core:global_index"]) for c in read_json("r.sigmf-meta")["captures"]]
    assert captures == [(1500 * block, 2500 * (block + 1)) for block in range(6)]
    assert cli("decode --input r --window 2 --summary s.json")[0] == 0
    assert read_json("s.json")["latency_air_ms"]["max"] == (2 * 2500 + 1500 + 500) / 5000


def test_an_old_recording_that_says_paper_means_cleared(cli):
    line = "demo --block-size 200 --ebn0 1 --blocks 60 --iterations 2 --recovery none --schedule cleared"
    cli(f"{line} --record r --summary live.json")
    metadata = read_json("r.sigmf-meta")
    metadata["global"]["transceiver:options"]["schedule"] = "paper"

    def replayed():
        Path("r.sigmf-meta").write_text(json.dumps(metadata))
        assert cli("decode --input r --summary s.json")[0] == 0
        return read_json("s.json")

    assert replayed()["bit_errors"] < read_json("live.json")["bit_errors"]
    metadata["global"]["transceiver:format"] = 3
    del metadata["global"]["transceiver:decoder_revision"]
    assert counts(replayed()) == counts(read_json("live.json"))
    assert replayed()["config"]["schedule"] == "cleared"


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


@pytest.mark.parametrize("option", ["snr_trace", "permutors", "delays"])
def test_a_recording_cannot_make_us_read_a_local_file(cli, option):
    shutil.copy(DATA / "live-format-1.sigmf-data", "r.sigmf-data")
    metadata = read_json(DATA / "live-format-1.sigmf-meta")
    metadata["global"]["transceiver:options"][option] = "private.csv"
    Path("r.sigmf-meta").write_text(json.dumps(metadata))
    Path("private.csv").write_text("snr\n3\n")
    status, _, errors = cli(DECODE)
    assert status == 2
    assert "may not name a file" in errors


def test_a_recording_is_finished_off_trios_thread_so_that_heartbeats_go_on(cli, monkeypatch):
    in_trio = []
    monkeypatch.setattr(
        "transceiver.recordings.live.write_metadata", lambda *_, **__: in_trio.append(trio.lowlevel.in_trio_run())
    )
    assert cli("demo --block-size 64 --blocks 3 --record r")[0] == 0
    assert in_trio == [False]
