"""A released program and today's, at the two ends of a link and as the channel between."""

import contextlib
import json
import random
import socket
from pathlib import Path

import pytest

CHANNEL = "--esn0 -4 --fade 20:3:6"


@pytest.mark.parametrize("rate", ["1/3", "auto"])
@pytest.mark.parametrize("versions", ["old new", "new old", "old new old", "new old new"])
def test_a_file_crosses_a_fade(old, new, monkeypatch, versions, rate):
    sender, *relays, receiver = map({"old": old, "new": new}.get, versions.split())
    monkeypatch.setenv("TRANSCEIVER_PASSPHRASE", "sésame")
    data = random.Random(1).randbytes(6000)
    Path("in").write_bytes(data)
    rx, port = receiver.listen(f"rx --window 6 --output out --summary rx.json {'' if relays else CHANNEL}")
    listeners = [rx]
    for relay in relays:
        channel, port = relay.listen(f"channel --connect {port} {CHANNEL}")
        listeners.append(channel)
    sent = sender.summary(f"tx --connect {port} --input in --block-size 500 --rate {rate}")
    for process in listeners:
        sender.finish(process)
    received = json.loads(Path("rx.json").read_text())
    assert Path("out").read_bytes() == data
    assert received["repairs"] > 0
    for figure in ("bits", "repairs", "symbols_sent", "effective_rate", "latency_blocks", "latency_ms"):
        assert sent[figure] == received[figure]


def test_an_old_transmitter_serves_the_long_repairs_of_a_weak_channel(old, new):
    rx, port = new.listen("rx --esn0 -18")
    summary = old.summary(f"tx --connect {port} --block-size 500 --rate auto --blocks 10")
    new.finish(rx)
    assert (summary["blocks"], summary["block_errors"], summary["retransmissions"]) == (10, 0, 0)


@pytest.mark.parametrize("versions", ["old new", "new old"])
def test_a_test_stream_counts_the_same(old, new, versions):
    sender, receiver = map({"old": old, "new": new}.get, versions.split())
    ours = "--block-size 500 --blocks 60"
    theirs = f"--window 6 --feedback-delay 2 {CHANNEL}"
    rx, port = receiver.listen(f"rx {theirs} --schedule {receiver.uniform}")
    mixed = sender.summary(f"tx --connect {port} {ours}")
    alone = old.summary(f"demo {ours} {theirs} --schedule {old.uniform}")
    receiver.finish(rx)
    assert alone["retransmissions"] > 0
    assert mixed["config"]["schedule"] == sender.uniform
    for figure in ("bit_errors", "raw_ber", "retransmissions", "symbols_sent", "latency_blocks"):
        assert mixed[figure] == alone[figure]


@pytest.mark.parametrize("versions", ["old new", "new old", "new old new", "old new old"])
def test_qam_and_another_code_count_the_same_on_the_air_clock(since_0_2, new, versions):
    sender, *relays, receiver = map({"old": since_0_2, "new": new}.get, versions.split())
    ours = "--preset low-latency --modulation 16qam --rate 1/2 --blocks 80"
    channel = "--esn0 8 --symbol-rate 100k --fade 50ms:8ms:9"
    theirs = "--preset low-latency --feedback-delay 6ms"
    rx, port = receiver.listen(f"rx {theirs} --schedule {receiver.uniform} {'' if relays else channel}")
    for relay in relays:
        _, port = relay.listen(f"channel --connect {port} {channel}")
    mixed = sender.summary(f"tx --connect {port} {ours}")
    alone = since_0_2.summary(f"demo {ours} {theirs} {channel} --schedule {since_0_2.uniform}")
    receiver.finish(rx)
    assert alone["retransmissions"] > 0
    for figure in ("bit_errors", "raw_ber", "retransmissions", "symbols_sent", "latency_air_ms", "goodput_bps"):
        assert mixed[figure] == alone[figure]


@pytest.mark.parametrize("old", ["0.1.0"], indirect=True)
@pytest.mark.parametrize("options", ["--component 7/5/1", "--permutors qc", "--modulation qpsk"])
def test_an_old_receiver_is_told_why_it_cannot_have_a_new_code(old, new, options):
    rx, port = old.listen("rx")
    assert "protocol version 1" in new.run(f"tx --connect {port} --blocks 5 {options}", status=1)
    assert "protocol version 1" in rx.stderr.readline()


def test_an_old_transmitter_serves_a_round_trip_and_a_deadline_that_it_would_refuse(old, new):
    ours = "--block-size 500 --blocks 60"
    theirs = f"--window 6 {CHANNEL} --round-trip 8 --deadline 10"
    for flags in (theirs, theirs.replace("--round-trip", "--feedback-delay")):
        rx, port = new.listen(f"rx {flags}")
        mixed = old.summary(f"tx --connect {port} {ours}")
        alone = new.summary(f"demo {ours} {flags}")
        new.finish(rx)
        assert alone["missed_deadlines"] > 0
        for figure in ("bit_errors", "missed_deadlines", "symbols_sent", "latency_blocks"):
            assert mixed[figure] == alone[figure]


@pytest.mark.parametrize("old", ["0.1.0", "0.2.0"], indirect=True)
def test_an_old_receiver_is_told_that_it_lacks_a_relays_round_trip(old, new):
    _, port = new.listen(f"channel --connect {old.listen('rx')[1]} --round-trip 4")
    assert "lacks --round-trip" in new.run(f"tx --connect {port} --blocks 5", status=1)


@pytest.mark.parametrize("versions", ["old new", "new old", "old new old", "new old new"])
def test_a_coupled_code_crosses_a_round_trip(since_0_3, new, versions):
    sender, *relays, receiver = map({"old": since_0_3, "new": new}.get, versions.split())
    ours = "--block-size 400 --parity-memory 2 --information-memory 1 --blocks 60"
    channel = f"{CHANNEL} --symbol-rate 100k --round-trip 30ms"
    rx, port = receiver.listen(f"rx --window 6 --schedule {receiver.uniform} {'' if relays else channel}")
    for relay in relays:
        _, port = relay.listen(f"channel --connect {port} {channel}")
    mixed = sender.summary(f"tx --connect {port} {ours}")
    alone = since_0_3.summary(f"demo {ours} {channel} --window 6 --schedule {since_0_3.uniform}")
    receiver.finish(rx)
    assert alone["retransmissions"] > 0
    for figure in ("bit_errors", "raw_ber", "retransmissions", "symbols_sent", "latency_air_ms"):
        assert mixed[figure] == alone[figure]


@pytest.mark.parametrize("versions", ["old new", "new old"])
def test_packets_cross(since_0_3, new, versions):
    sender, receiver = map({"old": since_0_3, "new": new}.get, versions.split())
    with socket.socket(type=socket.SOCK_DGRAM) as near, socket.socket(type=socket.SOCK_DGRAM) as far:
        near.bind(("127.0.0.1", 0))
        inlet = near.getsockname()
        near.close()
        far.bind(("127.0.0.1", 0))
        far.settimeout(0.5)
        _, port = receiver.listen(f"rx --ebn0 3 --symbol-rate 100k --output udp://127.0.0.1:{far.getsockname()[1]}")
        sender.start(f"tx --connect {port} --block-size 500 --input udp://127.0.0.1:{inlet[1]}")
        heard = None
        with socket.socket(type=socket.SOCK_DGRAM) as application:
            for _ in range(1200):  # either end may first have to compile
                application.sendto(b"a packet", inlet)
                with contextlib.suppress(TimeoutError):
                    heard = far.recv(100)
                    break
    assert heard == b"a packet"


@pytest.mark.parametrize("old", ["0.1.0", "0.2.0"], indirect=True)
def test_an_old_receiver_is_told_that_it_lacks_packets(old, new):
    rx, port = old.listen("rx")
    assert "lacks packets" in new.run(f"tx --connect {port} --input udp://0", status=1)
    assert "lacks packets" in rx.stderr.readline()


@pytest.mark.parametrize("versions", ["old new", "new old", "old new old", "new old new"])
@pytest.mark.parametrize("rate", ["1/5", "auto"])
def test_a_file_crosses_far_below_rate_one_third(since_0_4, new, versions, rate):
    sender, *relays, receiver = map({"old": since_0_4, "new": new}.get, versions.split())
    data = random.Random(1).randbytes(2000)
    Path("in").write_bytes(data)
    rx, port = receiver.listen(f"rx --window 6 --output out {'' if relays else '--esn0 -9'}")
    for relay in relays:
        _, port = relay.listen(f"channel --connect {port} --esn0 -9")
    sent = sender.summary(f"tx --connect {port} --input in --block-size 500 --rate {rate}")
    receiver.finish(rx)
    assert Path("out").read_bytes() == data
    assert sent["retransmissions"] == 0
    assert 0.1 < sent["effective_rate"] < 0.17  # the capacity is 0.162
