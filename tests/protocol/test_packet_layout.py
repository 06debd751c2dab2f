from hypothesis import given, settings
from hypothesis import strategies as st

from transceiver.protocol.packet_layout import Packer, Unpacker, pieces_of


def packed(bursts, size):
    """The bodies, and for each packet the blocks that it touches. The link runs dry after each burst."""
    packer = Packer(size)
    bodies = []
    touched = []
    for burst in bursts:
        waiting = list(burst)

        def next_packet(waiting=waiting):
            if waiting:
                touched.append({len(bodies)})
                return waiting.pop(0)
            return None

        while (body := packer.fill(next_packet)) is not None:
            bodies.append(body.ljust(size, b"\0"))
            assert len(bodies[-1]) == size
            if pieces_of(bodies[-1]).carried_over:
                next(blocks for blocks in reversed(touched) if min(blocks) < len(bodies) - 1).add(len(bodies) - 1)
    return bodies, touched


PACKETS = st.binary(max_size=60) | st.sampled_from([b"", b"\0" * 23, b"\xff" * 41, b"\0\1" * 9])


@settings(max_examples=300)
@given(st.lists(st.lists(PACKETS, max_size=6), max_size=4), st.integers(5, 40), st.sets(st.integers(0, 30)))
def test_a_lost_block_costs_just_the_packets_that_touch_it(bursts, size, lost):
    (bodies, touched) = packed(bursts, size)
    unpacker = Unpacker()
    received = []
    for block, body in enumerate(bodies):
        if block in lost:
            unpacker.lose_block()
        else:
            received += [packet for _, packet in unpacker.add(body)]
    sent = [packet for burst in bursts for packet in burst]
    assert received == [packet for packet, blocks in zip(sent, touched, strict=True) if not blocks & lost]
    assert sum(pieces_of(body).payload_bytes for body in bodies) == sum(map(len, sent))


@given(st.lists(st.binary(min_size=12, max_size=12), max_size=9), st.lists(PACKETS, min_size=1, max_size=5))
def test_after_bytes_that_are_no_packets_the_next_ones_come_whole(junk, packets):
    unpacker = Unpacker()
    for body in junk:
        assert all(len(packet) <= 10 * len(junk) for _, packet in unpacker.add(body))
    received = [packet for body in packed([packets], 12)[0] for _, packet in unpacker.add(body)]
    assert received[-len(packets) :] == packets


def test_the_bytes_are_those_of_the_wire_page():
    assert packed([[b"ab", b"", b"cdefghijklmnop"]], 12)[0] == [
        b"\0\0" b"\0\3ab" b"\0\1" b"\0\x0fcd",
        b"\xff\xff" b"efghijklmn",
        b"\0\2" b"op" + bytes(8),
    ]  # fmt: skip
