import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from transceiver import Code, DecoderConfig, StreamDecoder, StreamEncoder, UsageError, decode, encode

CODE = Code(block_size=64)


def in_pieces(part, values, cuts):
    return np.concatenate([*(part.push(piece) for piece in np.split(values, sorted(cuts))), part.flush()])


def through_noise(coded, variance, rng):
    return 2 * (1 - 2.0 * coded + rng.normal(0, variance**0.5, len(coded))) / variance


@given(st.lists(st.integers(0, 3000), max_size=8), st.sampled_from(["1/6", "1/3", 0.5, "7/8"]), st.booleans())
def test_how_a_stream_is_cut_changes_nothing(cuts, rate, soft):
    rng = np.random.default_rng(1)
    config = DecoderConfig(max_window=5, iterations=3)
    bits = rng.integers(0, 2, 1000)
    coded = in_pieces(StreamEncoder(CODE, rate), bits, [])
    assert np.array_equal(in_pieces(StreamEncoder(CODE, rate), bits, cuts), coded)
    llrs = through_noise(coded, 0.8, rng)
    whole, cut = (in_pieces(StreamDecoder(CODE, config, rate, soft=soft), llrs, places) for places in ([], cuts))
    assert np.array_equal(whole, cut)


@pytest.mark.parametrize("rate", ["1/6", "1/3", "2/3", "7/8"])
def test_the_data_comes_back_and_then_zeros(rate):
    bits = np.random.default_rng(1).integers(0, 2, 150)
    coded = in_pieces(StreamEncoder(CODE, rate, window=3), bits, [])
    assert in_pieces(StreamDecoder(CODE, rate=rate), 9 - 18.0 * coded, []).tolist() == [*bits, *[0] * (5 * 64 - 150)]


def test_a_stream_goes_on_after_a_flush_and_anew_after_a_restart():
    rng = np.random.default_rng(1)
    encoder = StreamEncoder(CODE, window=3)
    decoder = StreamDecoder(CODE)
    for restart in (False, False, True):
        bits = rng.integers(0, 2, 128)
        if restart:
            encoder.restart()
            decoder.restart()
        coded = in_pieces(encoder, bits, [])
        assert np.array_equal(in_pieces(decoder, through_noise(coded, 0.4, rng), [])[:128], bits)
    assert np.array_equal(coded[:384], encode(bits, CODE).ravel())
    assert len(encoder.flush()) == len(decoder.flush()) == 0


def test_flushed_data_is_as_well_protected_as_the_rest():
    """At this SNR a block without look-ahead often has errors."""
    code = Code(block_size=1000)
    rng = np.random.default_rng(1)
    wrong = np.zeros((2, 4))
    for _ in range(30):
        bits = rng.integers(0, 2, 4000)
        llrs = through_noise(in_pieces(StreamEncoder(code), bits, []), 1.15, rng)
        for row, received in enumerate((llrs, llrs[:12_000])):
            wrong[row] += (in_pieces(StreamDecoder(code), received, [])[:4000] != bits).reshape(4, -1).any(axis=1)
    assert wrong[0].sum() <= 1
    assert wrong[1, -1] >= 5


def test_soft_output_is_the_channels_llr_when_no_parity_is_heard():
    llrs = np.zeros((3, 3, 64))
    llrs[:, 0] = np.random.default_rng(1).uniform(-15, 15, (3, 64))
    assert decode(llrs, CODE, soft=True) == pytest.approx(llrs[:, 0], abs=1e-3)
    assert np.array_equal(decode(llrs, CODE, soft=True) < 0, decode(llrs, CODE))


def test_bad_input_is_named():
    with pytest.raises(UsageError, match="flat"):
        StreamDecoder(CODE).push(np.zeros((64, 3)))
    with pytest.raises(UsageError, match="auto"):
        StreamEncoder(CODE, "auto")


@pytest.mark.parametrize(
    ("size", "window", "bits", "blocks"),
    [(400, None, 400, 5), (400, None, 401, 6), (100, None, 1, 15), (16, None, 1, 64), (64, 2, 63, 2)],
)
def test_the_encoders_flush_ends_the_block_and_fills_a_window_once(size, window, bits, blocks):
    encoder = StreamEncoder(Code(block_size=size), window=window)
    encoder.push(np.ones(bits))
    assert len(encoder.push([])) == 0
    assert [len(encoder.flush()) for _ in range(2)] == [blocks * 3 * size, 0]


def test_the_decoders_flush_decides_a_block_that_is_cut_short_and_changes_nothing_that_follows():
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, 640)
    llrs = through_noise(encode(bits, CODE).ravel(), 0.05, rng)
    plain = StreamDecoder(CODE, soft=True)
    flushed = StreamDecoder(CODE, soft=True)
    early = np.concatenate([flushed.push(llrs[: 2 * 192 + 64]), flushed.flush()])
    assert (early < 0).tolist() == (bits[:192] == 1).tolist()
    assert np.array_equal(flushed.push(llrs[2 * 192 + 64 :]), plain.push(llrs)[192:])
