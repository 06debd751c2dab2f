import contextlib
import random

import msgpack
import numpy as np
import pytest
import trio
import trio.testing
from hypothesis import given
from hypothesis import strategies as st

from channel.medium import Change, Reception, Signal
from transceiver import Code, UsageError
from transceiver.base.errors import PeerError
from transceiver.code.permutors import permutor_digest
from transceiver.link.tcp.address import Address
from transceiver.link.tcp.connection import Connection, PeerClock
from transceiver.link.tcp.handshake import ConnectionSettings, key_from
from transceiver.link.tcp.listener import Listener
from transceiver.link.tcp.packed_signals import Samples, Symbols
from transceiver.link.tcp.packing import MAX_HANDSHAKE_BYTES, MAX_MESSAGE_BYTES, MessageParser, pack_message
from transceiver.link.tcp.session_messages import Abort, Accept, Beat, Greeting, Join, Offer, Report
from transceiver.link.tcp.versions import for_version
from transceiver.measure.status import DeliveryMark, ReceiverView
from transceiver.measure.tally import Tally
from transceiver.options.link_config import LinkConfig
from transceiver.protocol.messages import DATA, Grant, Header, Piece, RepairRequest, RestartRequest
from transceiver.protocol.stream_config import StreamConfig

HEADER = Header(1, 2, 0, DATA, 3.5)
CODE = Code(block_size=16)
SYMBOLS = Symbols.of(Signal(HEADER, np.eye(2, 48, dtype=np.uint8), 96, 100), 48)
SAMPLES = Samples.of(Reception(HEADER, np.ones((1, 48), np.float32), [1.5], [7]))
JOIN = Join(1, "blocks", b"s" * 16, b"n" * 16, b"p" * 32)
MESSAGES = [
    Greeting(1, b"n" * 16),
    JOIN,
    Offer(CODE, StreamConfig(blocks=5), permutor_digest(CODE), "test"),
    Accept(LinkConfig.from_options(ebn0=float("inf"), fade=[(1, 2, 3)]), True, 0.02),
    Report(Tally(blocks=3), ReceiverView("resync", -3.0, 4, (1.0, 2.0), (DeliveryMark(20.0, False),)), False),
    Beat(1.0, None, 0.0, False),
    Grant(1, 2, 3, 48),
    RepairRequest((Piece(1, 2), Piece(3, 4))),
    RestartRequest(1, 2),
    SYMBOLS,
    SAMPLES,
]


def parse(data):
    parser = MessageParser()
    parser.lift_limit()
    parser.feed(data)
    return list(iter(parser.next_message, None))


def framed(value):
    body = msgpack.packb(value)
    return len(body).to_bytes(4) + body


def mutate(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        data[rng.randrange(len(data))] = rng.choice([0, 0x7F, 0x90, 0xC0, 0xCB, 0xCF, 0xDD, 0xFF, rng.randrange(256)])
    return bytes(data)


def test_frames_are_the_documented_bytes():
    assert pack_message(Grant(1, 2, 3, 48)) == b"\0\0\0\x0c\x92\xa5grant\x94\x01\x02\x03\x30"
    assert parse(framed(["abort", {"reason": "no", "added later": 1}])) == [Abort("no")]


@pytest.mark.parametrize("piece", [1, 7, 10**6])
async def test_frames_survive_being_split_and_merged(piece):
    ours, theirs = trio.testing.memory_stream_pair()
    data = b"".join(map(pack_message, MESSAGES))

    async def dribble():
        for start in range(0, len(data), piece):
            await theirs.send_all(data[start : start + piece])
            await trio.testing.wait_all_tasks_blocked()
        await theirs.send_eof()

    async with trio.open_nursery() as nursery, Connection(ours, "the peer", 30).opened() as connection:
        nursery.start_soon(dribble)
        assert [await connection.receive(type(message)) for message in MESSAGES] == MESSAGES
        with pytest.raises(PeerError, match="lost"):
            await connection.receive(Grant)


def test_fuzzed_frames_raise_nothing_but_peer_errors():
    rng = random.Random(1)
    outcomes = set()
    for _ in range(6000):
        try:
            for message in parse(mutate(pack_message(rng.choice(MESSAGES)), rng)):
                if isinstance(message, Symbols | Samples):
                    message.unpack(16, 0.0)
            outcomes.add("read")
        except PeerError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


async def test_a_fuzzed_handshake_never_reaches_a_session(autojump_clock):
    sessions = []
    rng = random.Random(2)
    listener = Listener(
        ConnectionSettings(key=key_from("secret")), lambda *arguments: sessions.append(arguments), once=False
    )
    for _ in range(300):
        client, server = trio.testing.memory_stream_pair()
        await client.send_all(mutate(pack_message(JOIN), rng) + pack_message(MESSAGES[2]))
        await listener.meet(server)
        assert [type(message) for message in parse(await client.receive_some())] == [Greeting, Abort]
    assert not sessions


def test_a_long_frame_is_refused_on_its_length_alone():
    with pytest.raises(PeerError, match="limit"):
        parse((MAX_MESSAGE_BYTES + 1).to_bytes(4))


@pytest.mark.parametrize(
    "value",
    [
        ["offer", {"code": {"block_size": 10**12}, "stream": {}, "permutor_digest": "", "payload": "test"}],
        ["offer", {"code": {"block_size": 500.0}, "stream": {}, "permutor_digest": "", "payload": "test"}],
        ["beat", [float("nan"), None, 0.0, False]],
        ["report", {"tally": {"seconds": float("inf")}, "view": {}, "final": False}],
        ["repair", [[[[]] * 1000] * 1000]],
        ["grant", [1, 2, 3]],
        ["shell", {}],
        [[], {}],
        7,
    ],
)
def test_numbers_and_shapes_from_a_peer_are_checked(value):
    with pytest.raises(PeerError):
        parse(framed(value))


@pytest.mark.parametrize(
    "frame",
    [
        SYMBOLS._replace(blocks=10**9),
        SYMBOLS._replace(symbols=10**9),
        SYMBOLS._replace(bits=b""),
        SYMBOLS._replace(position=-1),
        SAMPLES._replace(variances=(0.0,)),
        SAMPLES._replace(flips=(49,)),
        SAMPLES._replace(samples=np.full(48, np.nan, "<f4").tobytes()),
    ],
)
def test_symbols_are_checked_before_they_are_unpacked(frame):
    with pytest.raises(PeerError):
        frame.unpack(16, 0.0)


@given(st.sampled_from([3600.0, -3600.0]), st.floats(0, 0.1), st.floats(0, 5))
def test_the_offset_of_a_clock_an_hour_away_is_found(offset, one_way, held):
    ours = PeerClock()
    theirs = PeerClock()
    theirs.receive(ours.beat(100.0), 100 + one_way + offset)
    ours.receive(theirs.beat(100 + one_way + held + offset), 100 + 2 * one_way + held)
    assert (ours.offset_s, ours.round_trip_s) == pytest.approx((offset, 2 * one_way), abs=1e-6)


async def test_heartbeats_keep_an_idle_connection_alive_and_silence_ends_it(autojump_clock):
    left, right = trio.testing.memory_stream_pair()
    async with Connection(left, "the peer", 5).opened() as ours, Connection(right, "us", 5).opened() as theirs:
        ours._is_beating = theirs._is_beating = True
        with trio.move_on_after(60) as idle:
            await ours.watch()
        assert idle.cancelled_caught
        theirs._is_beating = False
        fell_silent = trio.current_time()
        with contextlib.suppress(PeerError):
            await ours.watch()
        assert 4 < trio.current_time() - fell_silent < 5


@pytest.mark.parametrize(
    ("text", "address"),
    [("9", ("127.0.0.1", 9)), (":9", ("127.0.0.1", 9)), ("[::1]:9", ("::1", 9)), ("localhost", ("localhost", 7460))],
)
def test_addresses(text, address):
    assert Address.parse(text) == address


@pytest.mark.parametrize("text", ["::1:9", "a:70000", "a b:1", "a..b:1"])
def test_bad_addresses(text):
    with pytest.raises(UsageError):
        Address.parse(text)


def test_version_1_gets_a_report_whose_raw_ber_and_capacity_it_can_work_out():
    """Three blocks of 100 symbols were taken in, and two of them are counted."""
    tally = Tally(coded_bits_heard=300, flips=60, symbols_heard=200, information=80.0)
    sent = for_version(Report(tally, ReceiverView("none"), final=True), 1).tally
    assert sent.flips / sent.symbols_heard == pytest.approx(0.2)
    assert sent.information / sent.symbols_heard == pytest.approx(0.4)


def test_an_older_peer_gets_arrays_that_it_can_read_and_its_position_stands_in_for_the_start():
    assert pack_message(for_version(Grant(1, 2, 3, 48, until=96), 2)) == pack_message(Grant(1, 2, 3, 48))
    assert for_version(RepairRequest((Piece(1, 2),), start=5), 2) == RepairRequest((Piece(1, 2),))
    assert [frame.unpack(16, 0.0).start for frame in (SYMBOLS, for_version(SYMBOLS, 2))] == [100, 96]


@pytest.mark.parametrize(("is_admitted", "limit"), [(False, MAX_HANDSHAKE_BYTES), (True, MAX_MESSAGE_BYTES)])
async def test_a_message_over_the_limit_is_refused_by_its_length_alone(autojump_clock, is_admitted, limit):
    ours, theirs = trio.testing.memory_stream_pair()
    await theirs.send_all((limit + 1).to_bytes(4))
    async with Connection(ours, "the peer", 30).opened() as connection:
        if is_admitted:
            connection.admit(3)
        with pytest.raises(PeerError, match=f"over the limit of {limit:,}"):
            await connection.receive(Join)


@pytest.mark.parametrize(("row", "symbol"), [(1, 5), (-1, 5), (0, 0), (0, 48)])
def test_a_change_of_noise_level_outside_the_samples_is_refused(row, symbol):
    assert SAMPLES._replace(changes=(Change(0, 47, 1.0),)).unpack(16, 0.0).sample_variances()[0, -1] == 1
    with pytest.raises(PeerError, match="out of range"):
        SAMPLES._replace(changes=(Change(row, symbol, 1.0),)).unpack(16, 0.0)
