"""Pairs, from the transmitter's order to the decoder's messages, against a plain reference."""

import ctypes
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, counts, random_file, read_json, simulate

from transceiver import Code, DecoderConfig, StreamDecoder, StreamEncoder
from transceiver.base.errors import UsageError
from transceiver.code.pairs import LAYERS, Excerpt, pair_positions, period_of, plain_bits_among, take_excerpt
from transceiver.decoder.algorithms.slide import Arrivals
from transceiver.decoder.sliding import SlidingWindowDecoder
from transceiver.protocol.receiver.redundancy import BlockTotals, Pairs

SIZES = [16, 17, 48, 100, 512]


@pytest.mark.parametrize("size", SIZES)
def test_a_layer_pairs_each_bit_at_most_once_and_a_period_ends_with_every_plain_bit(size):
    firsts, seconds = pair_positions(Code(block_size=size))
    assert len(firsts) == period_of(size)
    for one, other in zip(*(np.split(row[: -3 * size], LAYERS) for row in (firsts, seconds)), strict=True):
        assert len({*one, *other}) == 2 * len(one) >= 3 * size - 16
    assert sorted(firsts[-3 * size :]) == list(range(3 * size))
    assert plain_bits_among(size, 2 * period_of(size) - 5) == 6 * size - 5


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(("offset", "count"), [(0, 7), (350, 90), (11, 30_000)])
def test_a_pair_is_the_xor_of_its_two_bits(size, offset, count):
    code = Code(block_size=size)
    block = np.random.default_rng(1).integers(0, 2, 3 * size, np.uint8)
    with_a_zero = [*block, 0]
    table = pair_positions(code).T.tolist()
    expected = [
        with_a_zero[i] ^ with_a_zero[j] for i, j in (table[k % len(table)] for k in range(offset, offset + count))
    ]
    assert take_excerpt(code, block[None], Excerpt(0, 3 * size, offset, count))[0].tolist() == [*block, *expected]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("layers", [0.6, 3, 20])
def test_the_refined_odds_are_those_of_belief_propagation(size, layers):
    """With the trellises silent and weak checks, any order of updates reaches the same fixed point."""
    code = Code(block_size=size)
    rng = np.random.default_rng(size)
    plain = rng.normal(0, 1, 3 * size).astype(np.float32)
    pairs = rng.normal(0, 0.15, int(layers * 1.5 * size)).astype(np.float32)
    decoder = SlidingWindowDecoder(code, DecoderConfig())
    decoder.admit(Arrivals(plain[None], np.ones(1)))
    for offset, piece in zip((0, 10), np.split(pairs, [10]), strict=True):
        decoder.combine(0, Excerpt(0, 0, offset, len(piece)), piece / 2, 2.0)
    exchange = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)(int(decoder._window.refiner[0]))
    for _ in range(40):
        exchange(decoder._window._address, int(decoder._window.refiner[1]), 0, -1)
    found = -np.log(decoder._window.channel[0].ravel()[decoder._window.slot_of])

    firsts, seconds = pair_positions(code)
    checks = np.bincount(np.arange(len(pairs)) % len(firsts), pairs, len(firsts))
    is_pair = seconds < 3 * size
    channel = plain + np.bincount(firsts[~is_pair], checks[~is_pair], 3 * size)
    ends = np.array([firsts[is_pair], seconds[is_pair]])
    to_bits = np.zeros(ends.shape)
    for _ in range(200):
        beliefs = channel + np.bincount(ends.ravel(), to_bits.ravel(), 3 * size)
        to_bits = 2 * np.arctanh(np.tanh((beliefs[ends] - to_bits)[::-1] / 2) * np.tanh(checks[is_pair] / 2))
    assert np.abs(beliefs - channel).max() > 0.05
    assert found == pytest.approx(beliefs, abs=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"block_size": 999},
        {"block_size": 1024, "modulation": "qpsk"},
        {"preset": "low-latency-2", "modulation": "16qam"},
    ],
)
def test_pairs_beat_repetition_on_a_weak_channel(options):
    pairs, repetition = (
        simulate(**options, rate="auto", esn0=-10, blocks=80, redundancy=kind) for kind in (None, "repetition")
    )
    assert (pairs.config["redundancy"], pairs.block_errors) == ("pairs", 0)
    assert pairs.correct_rate > 1.08 * repetition.correct_rate


def test_a_block_whose_plain_bits_were_lost_gets_those_again():
    pairs = Pairs(100)
    heard = pairs.plus(BlockTotals(), 30, 300, 0)
    lost = pairs.plus(pairs.plus(BlockTotals(), 1e-6, 300, 0), 100, 1000, 1000)
    energy = heard.energy / 300
    assert [pairs.pairs_in_repair(totals, 500, energy) for totals in (heard, lost)] == [500, 200]
    assert pairs.pairs_in_repair(heard, 500, 2.1 * energy) == 200
    assert pairs.pairs_in_repair(heard, 500, None) == 0
    assert pairs.pairs_in_repair(pairs.plus(BlockTotals(), 20, 200, 0), 500, energy) == 400
    assert (pairs.usable_share(heard), pairs.usable_share(lost) < 1e-6) == (1, True)


@pytest.mark.parametrize(
    ("options", "redundancy"),
    [
        ({"recovery": "repeat"}, "pairs"),
        ({"recovery": "repeat", "arithmetic": "int16"}, "repetition"),
        ({"recovery": "resync", "rate": "1/5"}, "repetition"),
    ],
)
def test_pairs_are_the_default_only_where_there_are_repairs(options, redundancy):
    assert simulate(**SMALL, **options, blocks=1).config["redundancy"] == redundancy


def test_int16_refuses_pairs():
    with pytest.raises(UsageError, match="int16 cannot decode pairs"):
        simulate(arithmetic="int16", redundancy="pairs", blocks=1)


def test_the_stream_codec_decodes_pairs_where_repetition_fails():
    code = Code(block_size=2000)
    rng = np.random.default_rng(2)
    bits = rng.integers(0, 2, 20_000)
    variance = 3 / 10 ** (-0.25 / 10)  # an Eb/N0 of -0.25 dB, at rate 1/6

    def errors(**redundancy):
        encoder = StreamEncoder(code, "1/6", **redundancy)
        coded = np.concatenate([encoder.push(bits), encoder.flush()])
        llrs = 2 * (1 - 2.0 * coded + rng.normal(0, variance**0.5, len(coded))) / variance
        decoder = StreamDecoder(code, DecoderConfig(window=6), "1/6", **redundancy)
        return (
            np.concatenate([decoder.push(llrs[:77_777]), decoder.push(llrs[77_777:]), decoder.flush()])[:20_000] != bits
        ).sum()

    assert errors(redundancy="pairs") < 10
    assert errors() > 500


def test_a_file_and_a_recorded_link_keep_their_pairs(cli):
    data = random_file("in", 3000)
    assert cli("encode --input in --output file --block-size 1000 --rate 1/5 --redundancy pairs --ebn0 1")[0] == 0
    assert read_json("file.sigmf-meta")["global"]["transceiver:format"] == 5
    assert cli("decode --input file --output out")[0] == 0
    assert "metadata says pairs" in cli("decode --input file --redundancy repetition")[2]
    cli("demo --input in --block-size 1000 --rate auto --esn0 -12 --fade 9:9:30 --record link --summary live.json")
    assert cli("decode --input link --summary replayed.json")[0] == 0
    assert counts(read_json("replayed.json")) == counts(read_json("live.json"))
    assert cli("decode --input link --window 5 --output wider")[0] == 0
    assert Path("out").read_bytes() == Path("wider").read_bytes() == data


@pytest.mark.slow
def test_a_link_that_never_passes_its_coded_bits_compiles_nothing_for_pairs():
    script = (
        "from transceiver import run_link; from transceiver.decoder.window import pairs\n"
        "run_link(rate='auto', esn0=0, blocks=30)\n"
        "assert not pairs._add_pairs.signatures and not pairs._compiled_turn.cache_info().currsize"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
