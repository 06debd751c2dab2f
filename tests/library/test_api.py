from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import counts, strict_json

from transceiver import Code, DecoderConfig, UsageError, decode, encode, run_link

CODE = Code(block_size=np.int32(16))


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("rate", ["2/3", Fraction(2, 3), 2 / 3, np.float32(2 / 3), np.str_("2/3")]),
        ("bitrate", [2e6, "2M", "2000k", np.int64(2_000_000)]),
        ("window", [4, "4", 4.0, np.int64(4), np.array(4)]),
        ("threshold", [8, np.float32(8), "8"]),
        ("fade", [[(1, 2, 3)], np.array([[1, 2, 3]]), (1, 2, 3), "1:2:3", ["1:2:3"], [np.array([1.0, 2, 3])]]),
        ("snr_trace", [[(0, 1), (1, -2)], np.array([[0, 1], [1, -2]]), np.array([1, -2]), "log.csv", Path("log.csv")]),
    ],
)
def test_the_library_takes_what_the_command_line_takes_and_numpy_too(name, spellings):
    Path("log.csv").write_text("snr\n1\n-2\n")
    runs = [strict_json(run_link(block_size=64, blocks=4, **{name: value}).to_json()) for value in spellings]
    assert all((run["config"], counts(run)) == (runs[0]["config"], counts(runs[0])) for run in runs)


def test_settings_hold_plain_numbers():
    assert repr(DecoderConfig(window=np.int8(4), threshold=np.float32(9))) == repr(
        DecoderConfig(window=4, threshold=9.0)
    )


@pytest.mark.parametrize("shape", [(-1,), (4, 48), (4, 3, 16), (12, 16), (-1, 1), (1, 4, 3, 16)])
def test_shapes_that_keep_the_order_are_taken(shape):
    bits = np.random.default_rng(1).integers(0, 2, (4, 16))
    assert np.array_equal(decode((9 - 18.0 * encode(bits, CODE)).reshape(shape), CODE), bits)


@pytest.mark.parametrize(
    ("call", "shape"),
    [(decode, (4, 16, 3)), (decode, (3, 4, 16)), (decode, (48, 4)), (decode, (64, 3)), (encode, (16, 4))],
)
def test_other_shapes_are_refused_with_those_that_are_taken(call, shape):
    with pytest.raises(UsageError, match=r"give \(n, (3, )?16\)"):
        call(np.zeros(shape), CODE)
