"""Whatever the shape and the dtype, a public function gives the right result or says what it takes."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import channel
from transceiver import Code, StreamDecoder, StreamEncoder, UsageError, decode, demap, encode, modulate

CODE = Code(block_size=64)
BITS = np.random.default_rng(1).integers(0, 2, 4 * 64)
CODED = encode(BITS, CODE).ravel()
LLRS = 8 - 16.0 * CODED
DTYPES = [np.dtype(code) for code in "?bBhHiIlLefdgFDGO"] + [np.dtype(">f4"), np.dtype(">i2")]
LAYOUTS = {
    "flat": lambda x: x,
    "row": lambda x: x[None],
    "column": lambda x: x[:, None],
    "batch": lambda x: x.reshape(4, -1),
    "batch of columns": lambda x: x.reshape(4, -1, 1),
    "fortran": lambda x: np.asfortranarray(x.reshape(4, -1)),
    "transposed": lambda x: x.reshape(4, -1).T,
    "view": lambda x: np.repeat(x, 2)[::2],
    "reversed view": lambda x: x[::-1].copy()[::-1],
    "read-only": lambda x: np.broadcast_to(x, x.shape),
    "list": lambda x: x.tolist(),
    "tuple of rows": lambda x: tuple(x.reshape(4, -1)),
    "pairs": lambda x: np.stack([x.real, x.imag], axis=-1) if x.dtype.kind == "c" else x.reshape(-1, 2),
    "masked": lambda x: np.ma.array(x, mask=np.arange(len(x)) < 30),
}


def through(part, values):
    return np.concatenate([part.push(values), part.flush()])


def symbols_of(name, interleave, layout):
    """Return the symbols as they would have been sent, with four transmissions to a batch."""
    rows = CODED.reshape(4, -1) if layout in ("batch", "fortran", "tuple of rows") else CODED
    return modulate(rows, name, interleave=interleave).ravel()


@settings(max_examples=600)
@given(
    st.sampled_from(["encode", "decode", "push bits", "push LLRs", "modulate", "demap"]),
    st.sampled_from(list(LAYOUTS)),
    st.sampled_from(DTYPES),
    st.sampled_from(["bpsk", "16qam", "64qam-10db"]),
    st.sampled_from([None, False]),
)
@pytest.mark.filterwarnings("ignore::numpy.exceptions.ComplexWarning", "ignore::RuntimeWarning")
def test_right_or_refused(function, layout, dtype, name, interleave):
    modem = {"modulation": name, "interleave": interleave}
    if layout == "transposed" and function in ("modulate", "demap"):
        layout = "batch"  # to a modem, any matrix is a batch
    if layout == "pairs" and function == "modulate":
        layout = "batch"  # pairs of real and imaginary parts would be a valid batch of other bits
    if function == "demap" and name != "bpsk" and dtype.kind not in "cO":
        layout = "flat"  # no real number is a symbol of QAM, unless it is half of a pair
    call, values, expected = {
        "encode": (lambda x: encode(x, CODE), BITS, CODED),
        "decode": (lambda x: decode(x, CODE), LLRS, BITS),
        "push bits": (lambda x: StreamEncoder(CODE).push(x), BITS, CODED),
        "push LLRs": (lambda x: through(StreamDecoder(CODE), x), LLRS, BITS),
        "modulate": (lambda x: demap(modulate(x, **modem), 40, **modem), CODED, None),
        "demap": (lambda x: demap(x, 40, **modem), symbols_of(name, interleave, layout), None),
    }[function]
    if function == "demap" and name == "bpsk":
        values = values.real
        layout = "flat" if layout == "pairs" else layout
    try:
        result = call(LAYOUTS[layout](values.astype(int if dtype.kind == "u" else values.dtype).astype(dtype)))
    except UsageError:
        assert layout != "flat" or dtype != values.dtype
        return
    if expected is None:  # two levels of the shaped constellation never coincide, so every sign is right
        result = result < 0
        expected = CODED
    assert np.array_equal(result.ravel(), expected)


@pytest.mark.parametrize(
    "llrs", [CODED, 4 * (1 - 2 * CODED), 4.0 * (1 - 2 * CODED), CODED.tolist(), CODED.astype(float), CODED > 0]
)
def test_bits_and_arithmetic_that_has_wrapped_round_are_no_llrs(llrs):
    for call in (lambda: decode(llrs, CODE), lambda: StreamDecoder(CODE).push(llrs), lambda: demap(llrs, 3)):
        with pytest.raises(UsageError, match="negative for a 1"):
            call()


def test_symbols_that_were_modulated_one_to_a_row_can_be_demapped_so():
    column = modulate(CODED.reshape(-1, 4), "16qam")
    with pytest.raises(UsageError, match="interleave=True"):
        demap(column, 20, "16qam")
    assert np.array_equal(demap(column, 20, "16qam", interleave=True).ravel() < 0, CODED)


def test_without_the_interleaver_a_stream_may_be_cut_anywhere_and_llrs_are_the_textbooks():
    symbols = modulate(CODED, "16qam", interleave=False)
    pieces = [demap(piece, 20, "16qam", interleave=False) for piece in np.split(symbols, [1, 50, 50, 77])]
    assert np.array_equal(np.concatenate(pieces) < 0, CODED)
    y = 0.2
    variance = 0.05  # at 10 dB
    p = [math.exp(-((y - level / 10**0.5) ** 2) / (2 * variance)) for level in (3, 1, -1, -3)]
    by_hand = [math.log((p[0] + p[1]) / (p[2] + p[3])), math.log((p[0] + p[3]) / (p[1] + p[2]))]
    assert demap([y - 1j * y], 10, "16qam", interleave=False) == pytest.approx(
        [*by_hand, -by_hand[0], by_hand[1]], abs=1e-3
    )


@pytest.mark.parametrize(("rate", "variance"), [("1/3", 1.3), ("7/8", 0.16)])
def test_a_stall_shows_in_failed_blocks(rate, variance):
    code = Code(block_size=2000)
    rng = np.random.default_rng(1)
    coded = StreamEncoder(code, rate).push(rng.integers(0, 2, 20 * 2000)).reshape(20, -1)
    llrs = 2 * (1 - 2.0 * coded + rng.normal(0, variance**0.5, coded.shape)) / variance
    llrs[10:12] = 0
    decoder = StreamDecoder(code, rate=rate)
    assert (len(decoder.push(llrs[:8].ravel())), decoder.failed_blocks) == (6 * 2000, [])
    decoder.push(llrs[8:].ravel())
    assert decoder.failed_blocks[-8:] == list(range(10, 18))
    decoder.flush()
    assert decoder.failed_blocks == [18, 19]


def test_the_shannon_limit_at_its_ends():
    assert channel.shannon_limit_ebn0_db([0, 1e-6, 1]) == pytest.approx([-1.592, -1.592, math.inf], abs=1e-3)
    assert channel.shannon_limit_ebn0_db(1e-6, "16-QAM") == pytest.approx(-0.62, abs=0.01)  # Gray BICM: ln 2 / 0.8
    assert channel.shannon_limit_ebn0_db(0.9, "256qam-12db") == math.inf  # some of its levels coincide


@pytest.mark.parametrize("name", channel.__all__)
def test_the_channels_functions_take_arrays_or_say_what_they_take(name):
    function = getattr(channel, name)
    more = {"esn0_from_ebn0": (0.5,), "normal_approximation": (3, 1.0)}.get(name, ())
    assert function(np.array([[0.25], [0.5]], np.float16), *more).tolist() == [
        [function(x, *more)] for x in (0.25, 0.5)
    ]
    for wrong in ("a", 1j, math.nan, None, [[1], []]):
        with pytest.raises(UsageError, match="real number"):
            function(wrong, *more)
