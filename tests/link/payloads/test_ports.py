"""Real sockets and devices. Nothing here is timed."""

import contextlib
import itertools
import os
import random
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import auditor
import pytest
from helpers import ROOT, finish, free_port, needs_posix, read_json, read_until, strict_json

from transceiver.link.payloads.port import RefusedError
from transceiver.link.payloads.udp import UdpInput, UdpOutput
from transceiver.system import datagrams

LINK = "--symbol-rate 3M --ebn0 3 --round-trip 20ms"


@pytest.fixture
def udp():
    sockets = []

    def make():
        made = socket.socket(type=socket.SOCK_DGRAM)
        sockets.append(made)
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


def logged_fates():
    return [row for name in ("near.jsonl", "far.csv") if os.path.exists(name) for row in auditor.read_rows(name)]


def start(processes, wiring, output):
    """The process that takes packets, and the others."""
    ends = (
        f"--output {output} --summary rx.json --stats stats.jsonl --timeline rows.csv --record r --packet-log far.csv"
    )
    if wiring == "demo":
        return processes.start(f"demo --input udp://0 {ends} {LINK}"), []
    rx, port = processes.listen(f"rx --once {ends} {LINK * (wiring == 'tcp')}")
    others = [rx]
    if wiring == "relay":
        relay, port = processes.listen(f"channel --once --connect {port} {LINK}")
        others.append(relay)
    return processes.start(f"tx --connect {port} --input udp://0 --summary tx.json --packet-log near.jsonl"), others


@pytest.mark.parametrize("wiring", ["demo", "tcp", "relay"])
def test_datagrams_arrive_whole_and_in_order_and_replies_go_to_the_last_sender(processes, udp, cli, wiring):
    server = udp()
    first = udp()
    last = udp()
    stranger = udp()
    sender, others = start(processes, wiring, url(server))
    address = taking(sender)
    sent = [random.Random(size).randbytes(size) for size in (0, 1, 992, 993, 65_507, 0, 7)]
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
    assert summary["packets"]["replies"]["delivered"] == 1
    auditor.every_packet_has_a_fate(logged_fates(), summary)
    assert wiring == "demo" or read_json("tx.json")["packets"] == summary["packets"]
    assert cli("plot far.csv --output packets.png")[0] == 0
    with open("stats.jsonl") as stats:
        assert sum(strict_json(row)["packets"]["delivered"] for row in stats) == 7
    assert cli("decode --input r --summary replay.json")[0] == 0
    assert (read_json("replay.json")["packets"]["delivered"], read_json("replay.json")["bits"]) == (7, summary["bits"])


def kernel_drops(port):
    """Return the drops as the kernel itself counts them."""
    (line,) = (line for line in Path("/proc/net/udp").read_text().splitlines() if f"0100007F:{port:04X} 0000" in line)
    return int(line.split()[-1])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells what it drops")
@pytest.mark.parametrize("wiring", ["demo", "tcp"])
def test_every_datagram_has_a_fate_although_the_process_was_stopped(processes, udp, wiring):
    server = udp()
    client = udp()
    sender, others = start(processes, wiring, url(server))
    address = taking(sender)
    client.sendto(b"is it up?", address)
    assert server.recv(99) == b"is it up?"
    sender.send_signal(signal.SIGSTOP)
    for number in range(20_000):
        client.sendto(number.to_bytes(4) + bytes(600), address)
    time.sleep(0.5)
    dropped_by_kernel = kernel_drops(address[1])
    sender.send_signal(signal.SIGCONT)
    assert server.recv(999)[:4] == bytes(4)
    sender.send_signal(signal.SIGINT)
    assert [finish(process)[0] for process in (sender, *others)] == [130] + [0] * len(others)

    server.setblocking(False)
    came_out = 2
    with contextlib.suppress(BlockingIOError):
        while server.recv(999):
            came_out += 1
    summary = read_json("rx.json")
    fates = logged_fates()
    auditor.every_packet_has_a_fate(fates, summary)
    assert (summary["packets"]["offered"], summary["packets"]["delivered"]) == (20_001, came_out)
    assert sum(row["packets"] for row in fates if row.get("bytes") is None) == dropped_by_kernel > 0
    assert summary["packets"]["latency_ms"]["max"] >= 500


def test_a_packet_link_outlives_a_restart_of_its_receiver_and_keeps_its_port(processes, udp):
    server = udp()
    client = udp()
    receive = f"rx --output {url(server)} {LINK}"
    first, port = processes.listen(receive)
    sender = processes.start(f"tx --connect {port} --input udp://0 --summary tx.json --interval 0.05")
    address = taking(sender)
    client.sendto(b"before", address)
    assert server.recv(99) == b"before"
    read_until(sender.stdout, " 1 delivered")
    first.kill()
    read_until(sender.stderr, "dialling_again")
    client.sendto(b"meanwhile", address)
    time.sleep(0.3)
    processes.start(f"{receive} --listen 127.0.0.1:{port}")
    assert server.recv(99) == b"meanwhile"
    sender.send_signal(signal.SIGINT)
    assert finish(sender)[0] == 130
    packets = read_json("tx.json")["packets"]
    assert (packets["offered"], packets["delivered"], packets["latency_ms"]["max"] > 300) == (2, 2, True)


def test_packets_that_wait_for_a_receiver_that_never_comes_are_in_the_summary(processes, udp):
    receiver, port = processes.listen(f"rx {LINK}")
    line = f"tx --connect {port} --input udp://0 --wait 2 --queue 20s --summary tx.json --packet-log tx.csv"
    sender = processes.start(line)
    address = taking(sender)
    read_until(sender.stdout, "packets")
    receiver.kill()
    read_until(sender.stderr, "dialling_again")
    client = udp()
    for _ in range(30):
        client.sendto(bytes(500), address)
    assert finish(sender)[0] == 1
    summary = read_json("tx.json")
    assert (summary["packets"]["lost"], summary["packets"]["dropped"]) == (30, 0)
    auditor.every_packet_has_a_fate(auditor.read_rows("tx.csv"), summary)


@pytest.mark.parametrize("seed", [1, 2])
def test_every_packet_has_one_fate_through_kills_freezes_and_interrupts(processes, udp, seed):
    """A receiver is killed or frozen only while the link is quiet, since it could not report what it did last."""
    rng = random.Random(seed)
    server = udp()
    client = udp()
    port = free_port()
    sender = processes.start(
        f"tx --connect {port} --input udp://0 --queue 20s --timeout 1 --summary tx.json --packet-log tx.csv"
    )
    address = taking(sender)
    numbers = itertools.count()
    came_out = []

    def send(count):
        for _ in range(count):
            client.sendto(next(numbers).to_bytes(4) + bytes(rng.randrange(900)), address)
            time.sleep(0.002)

    def receive_until_the_latest():
        last = next(numbers)
        client.sendto(last.to_bytes(4), address)
        while last not in came_out:
            packet, origin = server.recvfrom(999)
            came_out.append(int.from_bytes(packet[:4]))
            server.sendto(b"reply", origin)

    logs = []
    for fault in [*rng.sample(["interrupt", "interrupt", "freeze", "kill"], 4), "none"]:
        logs.append(f"rx{len(logs)}.csv")
        receiver = processes.start(f"rx --listen {port} --output {url(server)} {LINK} --packet-log {logs[-1]}")
        read_until(receiver.stderr, "link_started")
        send(20)
        receive_until_the_latest()
        if fault == "interrupt":
            send(60)
            receiver.send_signal(signal.SIGINT)
            send(20)
        elif fault != "none":
            time.sleep(1)
            receiver.send_signal(signal.SIGSTOP if fault == "freeze" else signal.SIGKILL)
            time.sleep(0.3)
            waiting = range(came_out[-1] + 1, came_out[-1] + 31)
            send(30)
        if fault != "none":
            read_until(sender.stderr, "dialling_again")
            if fault == "freeze":
                receiver.kill()
            receiver.wait(30)
    sender.send_signal(signal.SIGINT)
    assert finish(sender)[0] == 130
    receiver.send_signal(signal.SIGINT)
    finish(receiver)

    summary = read_json("tx.json")
    auditor.every_packet_has_a_fate([row for name in ["tx.csv", *logs] for row in auditor.read_rows(name)], summary)
    assert came_out == sorted(set(came_out))
    assert (summary["packets"]["offered"], summary["packets"]["delivered"]) == (next(numbers), len(came_out))
    assert set(waiting) <= set(came_out)


def test_it_gives_up_after_its_wait(processes, udp):
    receiver, port = processes.listen(f"rx {LINK}")
    sender = processes.start(f"tx --connect {port} --input udp://0 --wait 0.5")
    read_until(receiver.stderr, "link_started")
    read_until(sender.stdout, "packets")
    receiver.kill()
    status, errors = finish(sender)
    assert (status, "cannot connect" in errors) == (1, True)


def next_packet(port):
    assert select.select([port], [], [], 60)[0]
    return port.read().packet


def test_a_second_sender_is_named_once(udp, caplog):
    with UdpInput("udp://0") as port:
        for client in [udp(), udp()] * 2:
            client.sendto(b"x", port.address)
            next_packet(port)
    assert [record.msg for record in caplog.records if record.levelname == "WARNING"] == ["second_sender"]


def test_a_datagram_too_long_for_ipv4_is_refused(udp):
    with UdpOutput(url(udp())) as port, pytest.raises(RefusedError):
        port.write(bytes(65_520))


def test_buffers_are_the_largest_that_are_granted():
    """The socket acts as on macOS, which refuses a size where Linux would trim it."""
    granted = {}

    class Strict(socket.socket):
        def setsockopt(self, level, option, value):
            if value > 3 << 20:
                raise OSError("no buffer space available")
            if level == socket.SOL_SOCKET:
                granted[option] = value

    with Strict(type=socket.SOCK_DGRAM) as strict:
        datagrams.prepare(strict)
    assert (granted[socket.SO_RCVBUF], granted[socket.SO_SNDBUF]) == (2 << 20, 2 << 20)


def test_an_output_that_is_not_listening_yet_is_no_fault(processes, udp):
    server = udp()
    client = udp()
    place = server.getsockname()
    output = url(server)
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
        (f"--input {os.devnull} --output udp://:{{port}}", "a file or a pipe"),
        ("--input udp://0 --pace 5", "leave out --pace"),
        ("--input udp://0 --bitrate 1k", "leave out --blocks and --bitrate"),
        ("--input udp://0 --queue 0", "queue must be"),
        ("--input udp://0 --block-size 64", "72 or more"),
        ("--input udp://0 --queue 0ms", "queue, in seconds, must be"),
        ("--input udp://0 --return-rate 0", "return rate must be"),
        ("--queue 5", "--queue is for"),
        ("--return-rate 5k", "--return-rate is for"),
        ("--packet-log p.csv", "--packet-log is for"),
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


@needs_posix
def test_a_missing_device_or_privilege_is_named(cli, monkeypatch):
    monkeypatch.setattr("transceiver.system.tun.CLONE_DEVICE", "missing")
    assert "load the tun module" in cli("demo --symbol-rate 1M --input tun://near")[2]

    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr("transceiver.system.tun.CLONE_DEVICE", os.devnull)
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


needs_namespaces = pytest.mark.skipif(not may_make_namespaces(), reason="namespaces are not allowed here")

ADDRESSES = """
import select, socket
from transceiver.link.payloads.udp import UdpInput
with socket.socket(type=socket.SOCK_DGRAM) as client:
    client.settimeout(60)
    for listen, ask, answers in (
        ("0.0.0.0", "127.0.0.2", "127.0.0.2"), ("[::]", "127.0.0.3", "127.0.0.3"), ("239.1.2.3", "239.1.2.3", None)
    ):
        with UdpInput(f"udp://{listen}:5000") as port:
            client.sendto(b"question", (ask, 5000))
            assert select.select([port], [], [], 60)[0] and port.read().packet == b"question"
            port.write(b"answer")
            answer, (host, _) = client.recvfrom(99)
            assert answer == b"answer" and host == (answers or host), host
"""


@needs_namespaces
def test_a_reply_leaves_from_the_address_asked_and_a_group_is_joined(processes):
    """The test runs in a namespace of its own, which has only loopback."""
    setup = "ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo src 127.0.0.1"
    command = ["unshare", "--net", "sh", "-c", f'{setup} && exec "$0" -c "$1"', sys.executable, ADDRESSES]
    assert finish(processes.start("", command=command)) == (0, "")


BURST = """
import os, signal, socket, subprocess, time
link = int(subprocess.check_output(["pgrep", "-f", "input tun://" + os.environ["NEAR"]]).split()[0])
subprocess.run(["ip", "-n", os.environ["FAR"], "link", "set", os.environ["FAR"], "down"], check=True)
os.kill(link, signal.SIGSTOP)
with socket.socket(type=socket.SOCK_DGRAM) as sender:
    for _ in range(3000):
        sender.sendto(bytes(10), ("10.77.0.2", 9))
os.kill(link, signal.SIGCONT)
time.sleep(1.5)
counts = f"/sys/class/net/{os.environ['NEAR']}/statistics/tx_dropped"
open("kernel.txt", "w").write(open(counts).read())
"""


@needs_namespaces
def test_what_a_device_drops_or_refuses_is_counted(processes):
    """The near device has been moved to a namespace, and the far one is down."""
    flags = f"{LINK} --queue 10000 --packet-log far.csv --summary s.json"
    command = [str(ROOT / "demos" / "with_link.sh"), *flags.split(), "--", sys.executable, "-c", BURST]
    status, errors = finish(
        processes.start("", command=command, env={"TRANSCEIVER": f"{sys.executable} -m transceiver"})
    )
    assert (status, errors.count("the device is down")) == (0, 1)
    summary = read_json("s.json")
    auditor.every_packet_has_a_fate(logged_fates(), summary)
    packets = summary["packets"]
    assert (packets["offered"], packets["delivered"]) == (3000, 0)
    assert packets["dropped"] == int(Path("kernel.txt").read_text()) > 0
    assert packets["refused"] > 0


@needs_namespaces
def test_a_receiver_whose_device_is_deleted_ends_with_1(processes):
    name = f"gone{os.getpid()}"
    receiver, _ = processes.listen(f"rx --output tun://{name} {LINK}")
    subprocess.run(["ip", "link", "delete", name], check=True)
    status, errors = finish(receiver, 60)
    assert (status, "has been removed" in errors) == (1, True)
