"""Real sockets and devices. Nothing here is timed."""

import os
import random
import re
import shutil
import signal
import socket
import subprocess
import sys

import auditor
import pytest
from helpers import ROOT, finish, read_json, read_until, strict_json

LINK = "--symbol-rate 3M --ebn0 3 --round-trip 20ms"


@pytest.fixture
def udp():
    sockets = []

    def make():
        sockets.append(made := socket.socket(type=socket.SOCK_DGRAM))
        made.settimeout(120)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        made.bind(("127.0.0.1", 0))
        return made

    yield make
    for made in sockets:
        made.close()


def url(server):
    return f"udp://:{server.getsockname()[1]}"


def taking(process):
    return "127.0.0.1", int(read_until(process.stderr, r"taking_packets.*127.0.0.1:(\d+)")[1])


def start(processes, wiring, output):
    """The process that takes packets, and the others."""
    ends = f"--output {output} --summary rx.json --stats stats.jsonl --timeline rows.csv --record r"
    if wiring == "demo":
        return processes.start(f"demo --input udp://0 {ends} {LINK}"), []
    rx, port = processes.listen(f"rx --once {ends} {LINK * (wiring == 'tcp')}")
    others = [rx]
    if wiring == "relay":
        relay, port = processes.listen(f"channel --once --connect {port} {LINK}")
        others.append(relay)
    return processes.start(f"tx --connect {port} --input udp://0 --summary tx.json"), others


@pytest.mark.parametrize("wiring", ["demo", "tcp", "relay"])
def test_datagrams_arrive_whole_and_in_order_and_replies_go_to_the_last_sender(processes, udp, cli, wiring):
    server, first, last, stranger = udp(), udp(), udp(), udp()
    sender, others = start(processes, wiring, url(server))
    address, sent = taking(sender), [random.Random(size).randbytes(size) for size in (0, 1, 992, 993, 65_507, 0, 7)]
    for packet in sent:
        (last if packet is sent[-1] else first).sendto(packet, address)
    received = [server.recvfrom(1 << 16) for _ in sent]
    assert [packet for packet, _ in received] == sent
    stranger.sendto(b"not from the output", received[0][1])
    server.sendto(b"reply", received[0][1])
    assert last.recvfrom(99) == (b"reply", address)

    sender.send_signal(signal.SIGINT)
    assert finish(sender)[0] == 130
    assert b"7 offered" in sender.stdout.read()
    assert [finish(process)[0] for process in others] == [0] * len(others)
    summary = read_json("rx.json")
    assert [summary["packets"][name] for name in ("offered", "delivered", "dropped", "lost")] == [7, 7, 0, 0]
    assert summary["packets"]["latency_ms"]["p50"] >= 30  # three blocks of 8 ms, and 10 of flight
    auditor.audit(auditor.read_rows("rows.csv"), summary, real_data=True)
    with open("stats.jsonl") as stats:
        assert sum(strict_json(row)["packets"]["delivered"] for row in stats) == 7
    assert cli("decode --input r --summary replay.json")[0] == 0
    assert (read_json("replay.json")["packets"]["delivered"], read_json("replay.json")["bits"]) == (7, summary["bits"])


def test_an_output_that_is_not_listening_yet_is_no_fault(processes, udp):
    server, client = udp(), udp()
    place, output = server.getsockname(), url(server)
    server.close()
    demo = processes.start(f"demo --input udp://0 --output {output} {LINK} --interval 0.05")
    address = taking(demo)
    client.sendto(b"too early", address)
    read_until(demo.stdout, " 1 delivered")
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(place)
        server.settimeout(120)
        client.sendto(b"in time", address)
        assert server.recv(99) == b"in time"


def test_a_duration_ends_it_and_a_machine_that_cannot_keep_up_says_so(cli):
    status, out, _ = cli("demo --input udp://0 --symbol-rate 10G --ebn0 3 --duration 0.5 --summary s.json")
    assert (status, read_json("s.json")["behind_real_time"] > 0.5) == (0, True)
    assert "the timing is not the link's" in out.split("packets")[-1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--input udp://:{port}", "already in use"),
        ("--input udp://localhost", "not udp://HOST:PORT"),
        ("--input udp://:70000", "not udp://HOST:PORT"),
        ("--input udp://0 --output udp:5000", "not udp://HOST:PORT"),
        ("--input udp://0 --output udp://0", "needs a port"),
        ("--input udp://:{free} --output udp://127.0.0.1:{free}", "leads back"),
        ("--input udp://0 --output out", "needs an --output of udp://"),
        ("--input /dev/null --output udp://:{port}", "a file or a pipe"),
        ("--input udp://0 --pace 5", "leave out --pace"),
        ("--input udp://0 --bitrate 1k", "leave out --blocks and --bitrate"),
        ("--input udp://0 --queue 0", "queue must be"),
        ("--input udp://0 --block-size 64", "72 or more"),
        ("--queue 5", "--queue is for"),
        ("--input tun://a/b", "not tun://NAME"),
    ],
)
def test_what_cannot_work_is_named(cli, udp, flags, cause):
    spare = udp()
    ports = {"port": udp().getsockname()[1], "free": spare.getsockname()[1]}
    spare.close()
    status, _, errors = cli(f"demo --symbol-rate 1M {flags.format(**ports)}")
    assert (status, cause in errors) == (2, True)


def test_packets_need_a_symbol_rate(cli):
    assert "--symbol-rate" in cli("demo --input udp://0")[2]


def test_a_missing_device_or_privilege_is_named(cli, monkeypatch):
    monkeypatch.setattr("transceiver.link.payloads.tun._CLONE_DEVICE", "missing")
    assert "load the tun module" in cli("demo --symbol-rate 1M --input tun://near")[2]

    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr("transceiver.link.payloads.tun._CLONE_DEVICE", os.devnull)
    monkeypatch.setattr("fcntl.ioctl", refuse)
    assert "CAP_NET_ADMIN" in cli("demo --symbol-rate 1M --input tun://near")[2]


def may_make_namespaces():
    if not (shutil.which("ip") and os.access("/dev/net/tun", os.W_OK)):
        return False
    name = f"probe{os.getpid()}"
    return (
        subprocess.run(f"ip netns add {name} && ip netns delete {name}", shell=True, capture_output=True).returncode
        == 0
    )


ECHO = """
import os, socket, subprocess, sys
serve = "import socket; s = socket.create_server(('10.77.0.2', 7)); print(flush=True); c = s.accept()[0]; "
serve += "c.sendall(c.recv(20_000, socket.MSG_WAITALL)); c.recv(1)"
far = subprocess.Popen(["ip", "netns", "exec", os.environ["FAR"], sys.executable, "-c", serve], stdout=subprocess.PIPE)
far.stdout.readline()
near, data = socket.create_connection(("10.77.0.2", 7)), os.urandom(20_000)
near.sendall(data)
sys.exit(42 if near.recv(20_000, socket.MSG_WAITALL) == data else 1)
"""


@pytest.mark.skipif(not may_make_namespaces(), reason="TUN devices and namespaces are not allowed here")
def test_tcp_crosses_tun_devices_and_the_script_cleans_up(processes):
    command = [str(ROOT / "demos" / "with_link.sh"), *LINK.split(), "--", sys.executable, "-c", ECHO]
    script = processes.start("", command=command, env={"TRANSCEIVER": f"{sys.executable} -m transceiver"})
    assert finish(script)[0] == 42
    assert int(re.findall(rb"packets +(\d+) offered", script.stdout.read())[-1]) > 14
    assert str(script.pid) not in subprocess.check_output(["ip", "netns"], text=True)
