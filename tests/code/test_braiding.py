from pathlib import Path

import numpy as np
import pytest
import reference
from helpers import counts, random_file, read_json, simulate
from hypothesis import given, settings
from hypothesis import strategies as st

from transceiver import Code, DecoderConfig, LinkError, StreamDecoder, StreamEncoder, UsageError, decode, encode
from transceiver.base.plain import from_plain, to_plain
from transceiver.code.delays import delays
from transceiver.code.encoder import Encoder
from transceiver.code.permutors import permutors
from transceiver.decoder.algorithms.slide import NO_ARRIVALS, Arrivals
from transceiver.decoder.sliding import SlidingWindowDecoder
from transceiver.decoder.window.state import new_window
from transceiver.link.tcp.session_messages import Offer
from transceiver.link.tcp.versions import require_version_for
from transceiver.options.code_files import read_delays
from transceiver.protocol.stream_config import StreamConfig

COUPLED = {"block_size": 400, "parity_memory": 2, "information_memory": 1}
COUPLED_FLAGS = "--block-size 400 --parity-memory 2 --information-memory 1"


@st.composite
def codes(draw):
    size = draw(st.integers(16, 50))
    seed = draw(st.integers(0, 999))
    rng = np.random.default_rng(seed)
    (_, *parity) = permutors(Code(block_size=size, code_seed=seed))
    least = draw(st.integers(0, 1))
    most = draw(st.lists(st.integers(0, 2), min_size=4, max_size=4))
    drawn = np.array([rng.integers(min(least, top), top + 1, size) for top in most])
    drawn[2:] = np.maximum(drawn[2:], np.arange(size) >= np.argsort(parity, axis=1))
    return Code(code_seed=seed, delays=drawn)


@given(codes())
def test_the_encoder_follows_the_definition(code):
    bits = np.random.default_rng(1).integers(0, 2, (6, code.block_size))
    encoder = Encoder(code)
    u, v1, v2 = np.vstack([encoder.encode(part) for part in np.split(bits, [1, 2])]).transpose(1, 0, 2)
    (p0, p1, p2) = permutors(code)
    (d0, d1, d2, d3) = np.asarray(code.delays)
    delayed = reference.delayed
    assert np.array_equal(u, bits)
    assert np.array_equal(v1.flat, reference.component_parity(delayed(u, d0).ravel(), delayed(v2, d3)[:, p2].ravel()))
    assert np.array_equal(
        v2.flat, reference.component_parity(delayed(u, d1)[:, p0].ravel(), delayed(v1, d2)[:, p1].ravel())
    )


@settings(max_examples=12)
@pytest.mark.parametrize("schedule", ["paper", "cleared"])
@given(code=codes())
def test_the_decoder_matches_a_plain_one(code, schedule):
    rng = np.random.default_rng(1)
    symbols = 1 - 2.0 * encode(rng.integers(0, 2, (11, code.block_size)), code)
    llrs = symbols + rng.normal(0, 2**0.5, symbols.shape)
    decoder = SlidingWindowDecoder(code, DecoderConfig(schedule=schedule, iterations=1, message_cap=9))
    samples = llrs.reshape(11, -1).astype(np.float32)
    wiring = permutors(code), np.asarray(code.delays)
    for expected, _ in reference.window_decode(llrs, *wiring, 3, 1, 9, clears=schedule == "cleared"):
        (decision,) = decoder.decode(Arrivals(samples[decoder.window_end :], np.ones(11)), limit=1)
        assert np.abs(np.clip(decoder.decision_llrs(decision.block), -20, 20) - np.clip(expected, -20, 20)).max() < 0.02


def test_the_named_braidings_have_their_delays():
    assert np.array_equal(delays(Code(block_size=20)), np.repeat([[0], [0], [1], [1]], 20, axis=1))
    d0, d1, d2, d3 = delays(Code(block_size=60, parity_memory=3, information_memory=2))
    assert np.bincount(d1 - d0 + 2).tolist() == [12] * 5
    assert not (d0 * d1).any()
    assert np.bincount(d2).tolist() == np.bincount(d3).tolist() == [0, 20, 20, 20]
    bitwise = Code(block_size=20, braiding="bitwise")
    for order, row in zip(permutors(bitwise)[1:], delays(bitwise)[2:], strict=True):
        assert row[order].tolist() == [int(bit >= step) for step, bit in enumerate(order)]


def test_tight_braiding_reads_the_parity_of_one_step_before_and_is_poor():
    u, v1, v2 = (x.ravel() for x in encode(np.eye(3, 16), Code(block_size=16, braiding="tight")).transpose(1, 0, 2))
    assert np.array_equal(v1, reference.component_parity(u, np.r_[0, v2[:-1]]))
    assert simulate(block_size=400, braiding="tight", ebn0=2, recovery="none", blocks=20).ber > 1e-3


def test_quasi_cyclic_permutors_keep_one_load_a_vector():
    assert new_window(Code(**COUPLED, permutors="qc"), 6).tables.shape[1:] == (2, 3, 400 // 16)


def test_coupling_stalls_less():
    run = {"ebn0": 0.3, "window": 6, "recovery": "resync", "blocks": 4000, "block_size": 400}
    assert 2 * simulate(**run | COUPLED).resyncs < simulate(**run).resyncs


@pytest.mark.parametrize("recovery", ["retransmit", "repeat"])
def test_a_fade_is_recovered_from(recovery):
    run = simulate(**COUPLED, window=6, modulation="16qam", esn0=7, fade=[(10, 3, 9)], recovery=recovery, blocks=40)
    assert run.bit_errors == 0 < run.retransmissions + run.repairs


def test_a_known_superstate_stands_in_for_all_the_past():
    code = Code(**COUPLED)
    bits = np.random.default_rng(1).integers(0, 2, (8, 400), np.uint8)
    encoder = Encoder(code)
    decoder = SlidingWindowDecoder(code, DecoderConfig(window=4))
    encoder.encode(bits[:4])
    superstate = encoder.superstate
    llrs = (1 - 2.0 * encoder.encode(bits[4:])).astype(np.float32) * 9
    llrs[0, 0] = 0  # so only the parity can tell
    decoder.restart(4)
    for row in llrs:
        decoder.admit(Arrivals(row.reshape(1, -1), np.ones(1)))
    decoder.start_again_from(superstate)
    assert decoder.decode(NO_ARRIVALS, limit=1)[0].data == np.packbits(bits[4]).tobytes()


def test_the_codecs_allow_for_the_memory():
    code = Code(block_size=400, parity_memory=4)
    bits = np.random.default_rng(1).integers(0, 2, 1000)
    encoder = StreamEncoder(code, rate="1/2")
    decoder = StreamDecoder(code, rate="1/2")
    coded = np.concatenate([encoder.push(bits), encoder.flush()])
    assert np.array_equal(decoder.push(3 - 6.0 * coded)[:1000], bits)
    with pytest.raises(UsageError, match="window of 5 or more"):
        decode(np.ones(1200), code, DecoderConfig(window=4))


def test_a_recording_keeps_the_braiding_and_pads_for_it(cli):
    data = random_file("in", 500)
    assert cli(f"encode --input in --output r {COUPLED_FLAGS} --restart-every 6 --ebn0 3")[0] == 0
    info = read_json("r.sigmf-meta")["global"]
    assert (info["transceiver:format"], info["transceiver:parity_memory"]) == (3, 2)
    assert cli("decode --input r --output out")[0] == 0
    assert Path("out").read_bytes() == data
    information = np.fromfile("r.sigmf-data", "<f4").reshape(-1, 3, 400)[:, 0].mean(axis=1) > 0.8
    assert information[:12].tolist() == [False] * 4 + [True] * 2 + [False] * 4 + [True] * 2
    assert information[-3:].all()


def test_an_older_peer_is_told_what_it_lacks():
    with pytest.raises(LinkError, match="lacks --parity-memory and --information-memory"):
        require_version_for(Offer(Code(**COUPLED), StreamConfig(), "", "test"), 2, "rx")


def test_own_delays_run_from_a_file_and_can_be_traced(cli):
    own = delays(Code(**COUPLED))
    np.savetxt("d.csv", own[::-1].T, "%d", ";", header="D3;D2;D1;D0", comments="")
    assert np.array_equal(read_delays("d.csv"), own)
    assert from_plain(Code, to_plain(Code(delays=own))) == Code(delays=own)
    run = {"window": 6, "ebn0": 0, "blocks": 30}
    assert counts(simulate(**run, delays=own)) == counts(simulate(**run, **COUPLED))
    assert cli("sweep --delays d.csv --window 6 --ebn0 0 --blocks 20 --frames 1 --workers 1")[0] == 0
    assert "give it again" in cli("trace --results results.csv")[2]
    assert cli("trace --results results.csv --delays d.csv")[0] == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"delays": np.zeros((4, 16))}, "not causal"),
        ({"delays": -np.ones((4, 16))}, "not causal"),
        ({"delays": np.full((4, 16), 9)}, "largest memory, 8"),
        ({"delays": np.full((4, 16), 1.5)}, "whole number"),
        ({"delays": np.ones((3, 16))}, "shape"),
        ({"delays": np.ones((4, 16)), "block_size": 32}, "block size is 32"),
        ({"delays": np.ones((4, 16)), "parity_memory": 2}, "leave out"),
        ({"parity_memory": 0}, "parity memory must be"),
        ({"braiding": "loose"}, "braiding must be"),
        ({"braiding": "tight", "information_memory": 1}, "no memory"),
        ({"information_memory": 3}, "window of 4 or more"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(options, cause):
    with pytest.raises(UsageError, match=cause):
        simulate(**options, blocks=1)


def test_quasi_cyclic_codes_keep_information_and_parity_apart_across_blocks():
    code = Code(**COUPLED, permutors="qc")
    (p0, p1, p2) = np.argsort(permutors(code))
    (d0, d1, d2, d3) = delays(code)
    i = np.arange(400)
    information = np.array([400 * d0 + i, 400 * d1 + p0])  # when each encoder has each bit
    parity = np.hstack([[i, 400 * d2 + p1], [400 * d3 + p2, i]])
    assert min(np.abs(information[:, :, None] - parity[:, None] + 400 * t).sum(axis=0).min() for t in range(-4, 5)) > 5
    assert np.bincount(d1 - d0 + 1).tolist() == [9 * 16, 8 * 16, 8 * 16]


def test_a_spreadsheets_error_is_no_comment():
    Path("d.csv").write_text("D0,D1,D2,D3\n#DIV/0!,0,1,1\n" + "0,0,1,1\n" * 16)
    with pytest.raises(UsageError, match="line 2 has '#DIV/0!'"):
        read_delays("d.csv")
