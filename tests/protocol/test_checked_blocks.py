from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from transceiver import LinkError
from transceiver.decoder.sliding import Decision
from transceiver.protocol.checked_blocks import Role, pack_with_crc, unpack_if_crc_passes
from transceiver.protocol.messages import DATA, FINAL
from transceiver.protocol.receiver.assembler import Assembler
from transceiver.protocol.rows import DeliveredBlocks
from transceiver.protocol.supplies import ByteStream


def blocks_of(pieces, size):
    stream = ByteStream(size)
    blocks = []
    for piece in [*pieces, b""]:
        stream.feed(piece)
        stream.flush()
        while not (blocks and blocks[-1].kind == FINAL) and (block := stream.take(len(blocks))):
            blocks.append(block)
    return blocks


def assemble(blocks, size):
    assembler = Assembler(size)
    data = b""
    for i, block in enumerate(blocks):
        role = (unpack_if_crc_passes(block.data, i, size) or [0])[0]
        decision = Decision(i, block.data, 20, not role, role, False, 1, i + 1, 0)
        data += b"".join(assembler.add(DeliveredBlocks([decision], block.kind, 0, flagged=not role)))
    assembler.finish()
    return data


@given(st.lists(st.binary(min_size=1, max_size=80) | st.sampled_from([b"\0" * 9, b"\x80\0"])), st.integers(48, 400))
def test_bytes_come_back_however_they_were_cut(pieces, size):
    assert assemble(blocks_of(pieces, size), size) == b"".join(pieces)


def test_a_flipped_bit_a_wrong_place_and_an_empty_block_fail_the_crc():
    sealed = pack_with_crc(b"abcd", 7, Role.FULL, 64)
    assert unpack_if_crc_passes(sealed, 7, 64) == (Role.FULL, b"abcd")
    assert unpack_if_crc_passes(sealed, 8, 64) is None
    assert unpack_if_crc_passes(bytes(8), 0, 64) is None
    for bit in range(64):
        assert unpack_if_crc_passes((int.from_bytes(sealed) ^ 1 << bit).to_bytes(8), 7, 64) is None


def test_the_sha256_catches_what_a_crc_lets_through():
    blocks = blocks_of([b"abcdefgh"], 64)
    blocks[1] = replace(blocks[1], kind=DATA, data=pack_with_crc(b"EFGH", 1, Role.FULL, 64))
    with pytest.raises(LinkError, match="SHA-256"):
        assemble(blocks, 64)


def test_a_flush_lets_out_what_is_waiting_and_nothing_later():
    stream = ByteStream(128)
    stream.flush()
    stream.feed(b"abc")
    assert stream.take(0) is None
    stream.flush()
    assert unpack_if_crc_passes(stream.take(0).data, 0, 128) == (Role.SHORT, b"abc")
    stream.feed(b"d")
    assert stream.take(1) is None
