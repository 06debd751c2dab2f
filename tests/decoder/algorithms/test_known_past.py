"""A block that passes its CRC needs no more iterations, and leaves the next one its true superstate."""

import numpy as np
import pytest
from helpers import simulate

from transceiver import Code, DecoderConfig, encode
from transceiver.decoder.algorithms.slide import Arrivals
from transceiver.decoder.sliding import SlidingWindowDecoder
from transceiver.protocol.checked_blocks import unpack_blocks
from transceiver.protocol.supplies import SeededStream

SIZE = 96


def llrs_of(code, information):
    return (1 - 2.0 * encode(information, code)).astype(np.float32)


def decode(code, llrs, padding=(), **options):
    decoder = SlidingWindowDecoder(code, DecoderConfig(**options))
    decisions = []
    for block, row in enumerate(llrs.reshape(len(llrs), 1, -1)):
        decisions += decoder.decode(Arrivals(row, np.ones(1), block in padding), limit=1, checked=True)
    return decisions


@pytest.mark.parametrize("padding", [(), (3,)])
@pytest.mark.parametrize(
    ("braiding", "arithmetic"), [({}, "exact"), ({}, "int16"), ({"information_memory": 1, "parity_memory": 2}, "exact")]
)
def test_an_erased_block_is_decoded_from_parity_alone_after_blocks_whose_parity_was_never_received(
    braiding, arithmetic, padding
):
    """With u right but unsure, the parity that it implies is soon a guess. Encoding it again makes that certain."""
    code = Code(block_size=SIZE, **braiding)
    sent = SeededStream(SIZE, 1).data(0, 14)
    sent = [bytes(SIZE // 8) if block in padding else data for block, data in enumerate(sent)]
    llrs = llrs_of(code, unpack_blocks(sent, SIZE))
    llrs[:8] *= np.array([[3.5], [0], [0]], np.float32)
    llrs[8] *= np.array([[0], [20], [20]], np.float32)
    llrs[9:] *= np.array([[20], [0], [0]], np.float32)
    assert [decision.data for decision in decode(code, llrs, padding, arithmetic=arithmetic)][:9] == sent[:9]
    if arithmetic == "exact":  # max-log never doubts a sum of many likely bits
        assert decode(code, llrs, padding, stop_ber=0)[8].failed


def test_bits_that_the_crc_leaves_out_are_never_taken_as_known():
    """At T = 100 there are four. One wrong one would make the superstate wrong, which only a restart can mend."""
    assert simulate(block_size=100, window=6, rate="auto", esn0=-3, blocks=1500).retransmissions == 0


def test_the_crc_saves_iterations_and_costs_no_rate():
    options = {"block_size": 200, "window": 6, "modulation": "auto", "esn0": 20, "blocks": 1200}
    known = simulate(**options)
    plain = simulate(**options | {"block_size": 201})
    assert (known.bit_errors, plain.bit_errors) == (0, 0)
    assert known.mean_iterations < 0.9 * plain.mean_iterations
    assert known.effective_rate > plain.effective_rate
