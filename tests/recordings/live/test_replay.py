"""A recorded link, replayed by the same decoder and by others."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import sigmf
import trio
from helpers import DATA, SMALL_FLAGS, counts, random_file, read_json
from sample_files import DECODE, as_non_conforming, edit_metadata, replace_samples, symbols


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


LIVE = f"demo {SMALL_FLAGS} --esn0 -3.5 --fade 20:3:6 --record r --summary live.json"
FROM_THE_RECORDING = ("blocks", "bits", "bit_errors", "repairs", "retransmissions", "effective_rate", "symbols_sent")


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
    live = read_json("live.json")
    replayed = read_json("s.json")
    assert live["retransmissions"] == 1
    assert [replayed[name] for name in FROM_THE_RECORDING] == [live[name] for name in FROM_THE_RECORDING]


def test_samples_that_are_not_the_recorded_ones_are_named(cli):
    cli(f"{LIVE} --blocks 30 --recovery none")
    replace_samples(np.roll(symbols(), 1))
    status, _, errors = cli("decode --input r")
    assert status == 1
    assert "does not begin with the samples" in errors


@pytest.mark.parametrize("options", ["--rate auto", "--feedback-delay 3", "--recovery retransmit"])
@pytest.mark.parametrize("decoder", ["--window 9", "--schedule paper", ""])
def test_another_decoder_or_repair_policy_follows_the_recording(cli, monkeypatch, options, decoder):
    data = random_file("in", 4000)
    cli(f"{LIVE} --input in {options}")
    monkeypatch.setattr("transceiver.protocol.receiver.budget._FIRST_OVERHEAD", 1.3)
    assert cli(f"{DECODE} {decoder}")[0] == 0
    live = read_json("live.json")
    replayed = read_json("s.json")
    assert Path("out").read_bytes() == data
    assert [replayed[name] for name in FROM_THE_RECORDING[:-1]] == [live[name] for name in FROM_THE_RECORDING[:-1]]
    if decoder == "--window 9":
        assert (replayed["mean_window"], replayed["config"]["window"]) == (9, 9)
    elif not decoder:
        assert replayed["latency_blocks"]["p50"] == live["latency_blocks"]["p50"]


def test_what_a_wider_window_would_have_made_of_it(cli):
    cli("demo --block-size 500 --window 2 --ebn0 0.9 --blocks 300 --recovery resync --record r --summary live.json")
    assert cli("decode --input r --window 8 --summary s.json")[0] == 0
    live = read_json("live.json")
    wider = read_json("s.json")
    assert (wider["blocks"], wider["resyncs"]) == (300, live["resyncs"])
    assert wider["bit_errors"] < 0.8 * live["bit_errors"]
    assert "only the decoder's" in cli("decode --input r --block-size 600")[2]


@pytest.mark.parametrize("seed", range(1, 13))
def test_a_link_that_received_only_just_enough_replays_whole_under_another_decoder(cli, seed):
    data = random_file("in", 4000)
    assert cli(f"{LIVE} --input in --rate auto --seed {seed}")[0] == 0
    assert cli(f"{DECODE} --schedule paper")[0] == 0
    assert Path("out").read_bytes() == data


def test_where_another_decoder_loses_a_block_the_recorded_one_finishes_the_file_and_says_so(cli, monkeypatch):
    data = random_file("in", 4000)
    cli(f"{LIVE} --input in --rate auto")
    monkeypatch.setattr("transceiver.recordings.live.passive_receiver.DecoderEnsemble.rescue", lambda *_: None)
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
        "transceiver.recordings.live.recorder.write_metadata",
        lambda *_, **__: in_trio.append(trio.lowlevel.in_trio_run()),
    )
    assert cli("demo --block-size 64 --blocks 3 --record r")[0] == 0
    assert in_trio == [False]
