"""Both ends in one trio loop, over loopback."""

import contextlib
import re
import runpy
import socket
from dataclasses import replace

import pytest
import trio
from helpers import ROOT, SMALL, counts, simulate, traced

from transceiver import Code, run_link_async
from transceiver.base.errors import PeerError
from transceiver.link.payloads.packet_end import PacketEnd, PacketSettings
from transceiver.link.tcp import sending
from transceiver.link.tcp.address import Address
from transceiver.link.tcp.dialer import dial
from transceiver.link.tcp.handshake import ConnectionSettings, key_from
from transceiver.link.tcp.listener import MAX_UNAUTHENTICATED, Listener
from transceiver.link.tcp.packing import MessageParser, pack_message
from transceiver.link.tcp.receiving import ReceiverServer
from transceiver.link.tcp.relay import Relay
from transceiver.link.tcp.sending import TransmitterClient
from transceiver.link.tcp.session_messages import Join, Report
from transceiver.link.tcp.versions import for_version
from transceiver.measure.status import ReceiverView
from transceiver.measure.tally import Tally
from transceiver.protocol.stream_config import StreamConfig

OPEN = ConnectionSettings(timeout_s=30)
CODE = Code(block_size=500)
CHANNEL = {"esn0": -4.4, "fade": [(20, 3, 4)]}


class Monitors(list):
    @contextlib.asynccontextmanager
    async def watch(self, monitor):
        self.append(monitor)
        yield

    def observe(self, end, channel):
        return self.watch(end.status)


def new_server(**settings):
    return ReceiverServer(**settings, packet_end=PacketEnd("reply", None, 1, PacketSettings()))


async def listen(nursery, session, settings=OPEN, host="127.0.0.1"):
    return await nursery.start(Listener(settings, session, once=False).serve, Address(host, 0))


async def receiver(nursery, settings=OPEN, host="127.0.0.1", **options):
    monitors = Monitors()
    server = new_server(options={"window": 6, **options}, observe=monitors.observe)
    return await listen(nursery, server.serve_session, settings, host), monitors


async def send(address, settings=OPEN, **options):
    monitors = Monitors()
    stream = StreamConfig(**{"blocks": 80, **options})
    async with dial(address, settings, 0) as pair:
        await TransmitterClient(code=CODE, stream=stream, input=None, watch=monitors.watch).transmit(pair)
    return monitors[0]


@pytest.mark.parametrize("delay", [0, 4])
@pytest.mark.parametrize("recovery", ["none", "resync", "retransmit", "repeat", "auto"])
async def test_one_seed_gives_the_same_counts_everywhere(nursery, recovery, delay):
    stream = {"seed": 5, "blocks": 80, "rate": "auto" if recovery == "auto" else "1/3"}
    options = {"recovery": "repeat" if recovery == "auto" else recovery, "feedback_delay": delay, "max_window": 8}
    expected = counts(simulate(**SMALL, **stream, **options, **CHANNEL, drafts=False))
    assert expected["block_errors"] + expected["retransmissions"] + expected["repairs"] > 0
    assert counts(await run_link_async(**SMALL, **stream, **options, **CHANNEL)) == expected

    direct, monitors = await receiver(nursery, **options, **CHANNEL)
    assert counts((await send(direct, **stream)).summary()) == counts(monitors[0].summary()) == expected

    behind, _ = await receiver(nursery, **options)
    relay = await listen(nursery, Relay(options=CHANNEL, receiver=behind, settings=OPEN, wait_s=0).forward)
    assert counts((await send(relay, **stream)).summary()) == expected


@pytest.mark.parametrize("host", ["::1", "localhost"])
async def test_ipv6_and_host_names(nursery, host):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        if host == "::1":
            pytest.skip("this machine has no IPv6 loopback")
    address, _ = await receiver(nursery, host="::1" if host == "::1" else "127.0.0.1", ebn0=2)
    assert (await send(Address(host, address.port))).summary().blocks == 80


@pytest.mark.parametrize(
    ("ours", "theirs", "cause"),
    [("a", "b", "wrong passphrase"), (None, "b", "is required"), ("a", None, "does not know the passphrase")],
)
async def test_passphrases_must_match(nursery, ours, theirs, cause):
    ours, theirs = (replace(OPEN, key=phrase and key_from(phrase)) for phrase in (ours, theirs))
    address, monitors = await receiver(nursery, theirs, ebn0=2)
    with pytest.raises(PeerError, match=cause):
        await send(address, ours)
    assert not monitors
    assert (await send(address, theirs)).summary().blocks == 80


@pytest.mark.parametrize("role", ["blocks", "feedback"])
async def test_a_stranger_gets_onto_neither_connection(nursery, role):
    address, _ = await receiver(nursery, replace(OPEN, key=key_from("secret")))
    async with await trio.open_tcp_stream(*address) as stream:
        await stream.send_all(pack_message(Join(1, role, b"s" * 16, b"n" * 16, b"p" * 32)))
        assert b"wrong passphrase" in b"".join([data async for data in stream])


@pytest.mark.parametrize(
    ("opening", "answer"),
    [
        (pack_message(Join(99)), b"version 99"),
        (b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n", b"another protocol"),
        (pack_message(Join(1))[:9], b"silent|too long"),
        (b"", b"silent|too long"),
    ],
)
async def test_a_bad_client_is_refused_and_the_listener_goes_on(nursery, opening, answer):
    address, _ = await receiver(nursery, ConnectionSettings(timeout_s=2), ebn0=2)
    async with await trio.open_tcp_stream(*address) as stream:
        await stream.send_all(opening)
        assert (await send(address)).summary().blocks == 80
        assert re.search(answer, b"".join([data async for data in stream]))


async def test_a_crowd_of_silent_clients_does_not_hold_up_the_next(nursery):
    address, _ = await receiver(nursery, ConnectionSettings(timeout_s=3600), ebn0=2)
    async with contextlib.AsyncExitStack() as crowd:
        for _ in range(MAX_UNAUTHENTICATED + 5):
            await crowd.enter_async_context(await trio.open_tcp_stream(*address))
        assert (await send(address)).summary().blocks == 80


async def test_a_second_transmitter_is_told_busy_and_served_later(nursery):
    address, monitors = await receiver(nursery, ebn0=2)
    async with trio.open_nursery() as first:
        first.start_soon(lambda: send(address, blocks=None, bitrate=10_000))
        while not monitors:  # noqa: ASYNC110
            await trio.sleep(0.01)
        with pytest.raises(PeerError, match="busy"):
            await send(address)
        first.cancel_scope.cancel()
    assert (await send(address)).summary().blocks == 80


async def test_different_permutors_are_noticed(nursery, monkeypatch):
    monkeypatch.setattr(sending, "permutor_digest", lambda _: "0" * 64)
    with pytest.raises(PeerError, match="different permutors"):
        await send((await receiver(nursery))[0])


async def test_a_long_round_trip_is_named_and_auto_hides_it(nursery):
    proxy = runpy.run_path(str(ROOT / "demos" / "delay_proxy.py"))["serve"]
    monitors = []
    for delay in ({}, {"feedback_delay": "auto"}):
        address, _ = await receiver(nursery, ebn0=2, **delay)
        (listener,) = await nursery.start(proxy, 0, address.port, 150)
        monitors.append(await send(Address(*listener.socket.getsockname()), blocks=16))
    assert monitors[0].plan.round_trip_s >= 0.15
    assert monitors[0].advised_delay > 4
    assert monitors[1].config.recovery.feedback_delay > 4
    assert monitors[1].advised_delay is None


@pytest.mark.parametrize("stream", [{"modulation": "16qam", "rate": "2/3"}, {"modulation": "auto", "rate": "auto"}])
async def test_qam_on_the_air_clock_counts_the_same_everywhere(nursery, stream):
    channel = {"esn0": 11, "symbol_rate": 1e5, "fade": ["33ms:7ms:9"]}
    options = {"recovery": "repeat", "feedback_delay": "5ms"}
    expected = counts(simulate(**SMALL, **stream, **options, **channel, blocks=80))
    assert expected["repairs"] > 0
    direct, _ = await receiver(nursery, **options, **channel)
    behind, _ = await receiver(nursery, **options)
    relay = await listen(nursery, Relay(options=channel, receiver=behind, settings=OPEN, wait_s=0).forward)
    for address in (direct, relay):
        assert counts((await send(address, **stream)).summary()) == expected


@pytest.mark.parametrize("at_relay", [False, True])
@pytest.mark.parametrize(
    ("stream", "options"),
    [({"bitrate": 3e6}, {"recovery": "repeat"}), ({"rate": "auto"}, {"margin": 0.5}), ({}, {"deadline": "1.9ms"})],
)
async def test_a_round_trip_gives_the_same_rows_everywhere(nursery, stream, options, at_relay):
    channel = {"esn0": -3.5, "symbol_rate": 15e6, "fade": ["3ms:0.4ms:9"]}
    trip = {"round_trip": "1ms"}
    expected, summary = traced(**SMALL, **stream, **options, **channel, **trip, blocks=80)
    assert summary["repairs"] + summary["missed_deadlines"] > 0
    rows = []
    monitors = Monitors()
    own = {"window": 6, **options, **({} if at_relay else channel | trip)}

    def observe(end, channel):
        end.write_rows_to(rows.extend)
        return monitors.observe(end, channel)

    address = await listen(nursery, new_server(options=own, observe=observe).serve_session)
    if at_relay:
        address = await listen(
            nursery, Relay(options=channel | trip, receiver=address, settings=OPEN, wait_s=0).forward
        )
    assert counts((await send(address, **stream)).summary()) == counts(summary)
    assert rows == expected


@pytest.mark.parametrize("paced", ["rx", "relay"])
async def test_real_time_holds_over_tcp(nursery, paced):
    channel = {"ebn0": 3, "symbol_rate": 3e5}
    monitors = Monitors()  # a block is 5 ms
    own = {"options": {"round_trip": "40ms"} | (channel if paced == "rx" else {}), "observe": monitors.observe}
    address = await listen(nursery, new_server(**own, pace="realtime" if paced == "rx" else None).serve_session)
    if paced == "relay":
        address = await listen(
            nursery, Relay(options=channel, receiver=address, settings=OPEN, wait_s=0, pace="realtime").forward
        )
    summary = (await send(address)).summary()
    assert summary.latency_air_ms.p50 == 35
    assert summary.latency_ms.p50 > 34
    assert summary.seconds >= summary.air_seconds == 0.43


def test_no_sum_outgrows_the_wires_limit():
    """A noiseless channel counts as 100 dB, so 2e8 symbols sum to more than any other number may be."""
    tally = Tally(symbols_heard=2**52, esn0_sum=1e10 * 2**52, esn0_db_sum=100.0 * 2**52, information=10.0 * 2**52)
    report = Report(tally, ReceiverView(), final=False)
    for version, largest in ((4, tally.esn0_sum), (3, 1e18)):
        parser = MessageParser()
        parser.feed(pack_message(for_version(report, version)))
        assert parser.next_message().tally.esn0_sum == largest
