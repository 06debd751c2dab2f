import numpy as np
import pytest
from helpers import DATA, read_json
from hypothesis import given
from hypothesis import strategies as st
from reference import component_parity

from transceiver import Code, UsageError, encode
from transceiver.code.encoder import Encoder
from transceiver.code.order import symbol_positions
from transceiver.code.permutors import permutors


def test_the_known_answer():
    vector = read_json(DATA / "encoder-vector.json")
    code = Code(block_size=vector["block_size"], code_seed=vector["code_seed"])
    blocks = np.array([[list(map(int, block[name])) for name in ("u", "v1", "v2")] for block in vector["blocks"]])
    assert permutors(code).tolist() == vector["permutors"]
    assert np.array_equal(encode(blocks[:, 0], code), blocks)


@given(st.integers(16, 200), st.integers(0, 1000))
def test_parity_follows_the_generator_across_blocks(size, seed):
    code = Code(block_size=size, code_seed=seed)
    u, v1, v2 = encode(np.random.default_rng(seed).integers(0, 2, (4, size)), code).transpose(1, 0, 2)
    p0, p1, p2 = permutors(code)
    earlier_v1, earlier_v2 = (np.vstack([np.zeros((1, size), np.uint8), v[:-1]]) for v in (v1, v2))
    assert np.array_equal(v1.ravel(), component_parity(u.ravel(), earlier_v2[:, p2].ravel()))
    assert np.array_equal(v2.ravel(), component_parity(u[:, p0].ravel(), earlier_v1[:, p1].ravel()))


def test_the_superstate_carries_over_and_a_restart_zeroes_it():
    code = Code(block_size=40)
    bits = np.random.default_rng(1).integers(0, 2, (3, 40), np.uint8)
    encoder = Encoder(code)
    assert np.array_equal(np.vstack([encoder.encode(row[None]) for row in bits]), encode(bits, code))
    encoder.restart()
    assert np.array_equal(encoder.encode(bits), encode(bits, code))


@pytest.mark.parametrize("size", [15, 200_001])
def test_block_sizes_beyond_the_limits_are_refused(size):
    with pytest.raises(UsageError, match="block size"):
        Code(block_size=size)


@given(st.integers(16, 600), st.integers(1, 47), st.sampled_from(["1/5/7", "7/1/5", "1/7/11", "7/5/1"]))
def test_each_round_of_the_order_holds_every_symbol_once(size, cut, component):
    code = Code(block_size=size, component=component)
    order = symbol_positions(code, 0, 9 * size)
    assert np.array_equal(order[:size], np.arange(size))
    assert all(sorted(part) == list(range(3 * size)) for part in order.reshape(3, -1))
    assert np.array_equal(np.r_[symbol_positions(code, 0, cut), symbol_positions(code, cut, 9 * size - cut)], order)


def test_punctured_parity_is_spread_evenly():
    parity = symbol_positions(Code(), 8000, 2000)
    for stream in (parity[parity < 16_000], parity[parity >= 16_000]):
        assert len(stream) == 1000
        assert np.diff(np.sort(stream)).max() <= 8


@pytest.mark.parametrize(("component", "first"), [("1/5/7", [0, 16, 8, 4, 12]), ("7/1/5", [0, 1, 16, 17, 8])])
def test_parity_goes_in_pairs_where_even_and_odd_bits_are_separate_recursions(component, first):
    assert (symbol_positions(Code(block_size=20, component=component), 20, 10)[::2] - 20).tolist() == first
