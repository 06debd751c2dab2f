"""The codec works on a piece of its argument at a time, with the results of the whole."""

import tracemalloc

import numpy as np
import pytest

from transceiver import Code, DecoderConfig, StreamDecoder, StreamEncoder, UsageError, decode, demap, encode, modulate
from transceiver.library import array_arguments, modem, stream_codec

CODE = Code(block_size=200)
RNG = np.random.default_rng(1)
BITS = RNG.integers(0, 2, 4000)
LLRS = 30 * (1 - 2.0 * encode(BITS, CODE)) * RNG.uniform(-0.1, 1, (20, 3, 200))
SYMBOLS = modulate(BITS.reshape(10, -1), "16qam") + RNG.normal(0, 0.1, (10, 100))
SNRS = RNG.uniform(0, 9, (10, 100))


@pytest.mark.parametrize(
    "call",
    [
        lambda: decode(LLRS, CODE, soft=True),
        lambda: StreamDecoder(CODE, rate="1/4").push(LLRS.ravel()),
        lambda: StreamEncoder(CODE, "1/2").push(BITS[:-7]),
        lambda: demap(SYMBOLS, SNRS, "16qam"),
        lambda: demap(SYMBOLS.T, SNRS[:, 0], "16qam", interleave=False),
        lambda: demap(SYMBOLS.real, 3),
    ],
)
def test_the_size_of_a_piece_changes_nothing(call, monkeypatch):
    whole = call()
    for module in (array_arguments, modem, stream_codec):
        monkeypatch.setattr(module, "PIECE", 333)
    assert np.array_equal(call(), whole)


def test_a_nan_far_into_a_push_is_refused_before_any_of_it_is_taken(monkeypatch):
    monkeypatch.setattr(stream_codec, "PIECE", 600)
    decoder = StreamDecoder(CODE)
    with pytest.raises(UsageError, match="NaN"):
        decoder.push(np.append(LLRS, np.nan))
    assert np.array_equal(decoder.push(LLRS.ravel()), StreamDecoder(CODE).push(LLRS.ravel()))


@pytest.mark.parametrize("function", [lambda llrs: decode(llrs), lambda llrs: demap(llrs, 0)])
def test_no_copy_of_the_whole_argument_is_made(function):
    llrs = np.full((500, 24_000), 9.0, np.float32)
    function(llrs[:4])
    tracemalloc.start()
    result = function(llrs)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak - result.nbytes < llrs.nbytes / 2


@pytest.mark.parametrize("arithmetic", ["exact", "int16"])
@pytest.mark.parametrize("rate", ["1/2", "1/3", "1/5"])
def test_huge_llrs_are_capped_alike_in_single_and_double_precision(arithmetic, rate):
    coded = StreamEncoder(CODE, rate).push(BITS)
    llrs = ((1 - 2.0 * coded) * RNG.choice([-1, 0.5, 25, 1e30, np.inf], len(coded))).astype(np.float32)
    single, double = (
        StreamDecoder(CODE, DecoderConfig(arithmetic=arithmetic), rate, soft=True).push(llrs.astype(dtype))
        for dtype in (np.float32, np.float64)
    )
    assert np.array_equal(single, double)
