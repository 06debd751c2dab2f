"""Real processes, and what can happen to them. Waits are generous: they catch hangs, not slowness."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from helpers import SMALL_FLAGS, finish, free_port, posix_signal, random_file, read_json, read_until, wait_until

PIPE = subprocess.PIPE


def transferring(processes, timeout=2):
    """A file transfer that is under way and will be for long."""
    random_file("in", 100_000)
    rx, port = processes.listen(f"rx --once --output out --timeout {timeout}")
    tx = processes.start(f"tx --connect {port} --input in --bitrate 20k --timeout {timeout}")
    read_until(rx.stderr, "link_started")
    return {"rx": rx, "tx": tx}


@pytest.mark.parametrize(
    ("fault", "cause"), [(posix_signal("SIGKILL"), "was lost"), (posix_signal("SIGSTOP"), "gone silent")]
)
@pytest.mark.parametrize(("victim", "survivor"), [("tx", "rx"), ("rx", "tx")])
def test_a_killed_or_frozen_peer_ends_the_other(processes, victim, survivor, fault, cause):
    ends = transferring(processes)
    ends[victim].send_signal(fault)
    status, errors = finish(ends[survivor], 20)
    assert status == 1
    assert cause in errors
    assert not Path("out").exists()


def test_ctrl_c_in_a_transfer_tells_the_receiver_and_leaves_no_file(processes):
    ends = transferring(processes, timeout=30)
    ends["tx"].send_signal(signal.SIGINT)
    assert finish(ends["tx"])[0] == 130
    status, errors = finish(ends["rx"])
    assert (status, os.listdir()) == (1, ["in"])
    assert "interrupted" in errors


@pytest.mark.parametrize("which", [0, 1])
def test_cutting_either_connection_ends_both_sides(processes, which):
    rx, port = processes.listen("rx --once --timeout 5")
    with socket.create_server(("127.0.0.1", 0)) as middle:
        middle.settimeout(60)
        tx = processes.start(f"tx --connect {middle.getsockname()[1]} --bitrate 100k --timeout 5")
        pairs = []
        for _ in range(2):
            pairs.append((middle.accept()[0], socket.create_connection(("127.0.0.1", port))))
            for ends in (pairs[-1], pairs[-1][::-1]):
                threading.Thread(target=_pump, args=ends, daemon=True).start()
    read_until(rx.stderr, "link_started")
    for end in pairs[which]:
        end.shutdown(socket.SHUT_RDWR)
    for status, errors in (finish(tx, 20), finish(rx, 20)):
        assert status == 1
        assert "was lost" in errors
    for end in (*pairs[0], *pairs[1]):
        end.close()


def _pump(source, sink):
    try:
        while data := source.recv(1 << 16):
            sink.sendall(data)
    except OSError:
        return


def test_a_killed_transmitter_is_reported_through_the_relay(processes):
    rx, port = processes.listen("rx --once")
    relay, port = processes.listen(f"channel --once --connect {port} --ebn0 2")
    tx = processes.start(f"tx --connect {port} --bitrate 100k")
    read_until(rx.stderr, "link_started")
    tx.kill()
    for status, errors in (finish(relay), finish(rx)):
        assert status == 1
        assert "was lost" in errors


def test_a_quiet_source_and_a_slow_reader_are_not_dead_peers(processes):
    rx, port = processes.listen("rx --output - --timeout 2 --ebn0 2")
    tx = processes.start(f"tx --connect {port} --input - --timeout 2", stdin=PIPE)
    tx.stdin.write(b"a line\n")
    assert rx.stdout.readline() == b"a line\n"
    time.sleep(2.5)
    data = random_file("in", 100_000)  # more than a pipe holds
    assert tx.stdin.write(data) == len(data)
    tx.stdin.close()
    time.sleep(2.5)
    assert rx.stdout.readall() == data
    assert (finish(tx)[0], finish(rx)[0]) == (0, 0)


def test_a_first_compile_with_no_cache_and_a_long_decode_are_not_dead_peers(processes):
    nowhere = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": "/dev/null/cache"}
    slow = "--schedule paper --iterations 1000 --vertical-iterations 15"
    rx, port = processes.listen(f"rx --once --timeout 2 {slow}", env=nowhere)
    tx = processes.start(f"tx --connect {port} --blocks 1 --timeout 2")
    assert (finish(tx, 150)[0], finish(rx)[0]) == (0, 0)


def test_tx_waits_for_rx_and_both_report_the_same(processes):
    port = free_port()
    data = random_file("in", 50_000)
    Path("phrase").write_bytes("sésame\r\n".encode("utf-16"))
    tx = processes.start(f"tx --connect {port} --input in --summary tx.json --stats tx.csv --passphrase-file phrase")
    read_until(tx.stderr, "waiting")
    line = f"rx --listen {port} --once --output out --summary rx.json"
    rx = processes.start(line, env={"TRANSCEIVER_PASSPHRASE": "sésame"})
    assert (finish(tx)[0], finish(rx)[0]) == (0, 0)
    assert Path("out").read_bytes() == data
    summary = read_json("tx.json")
    assert summary == read_json("rx.json")
    # trio starts each process's clock at a random offset of hours, so this is across different clocks.
    assert 0 < summary["latency_ms"]["p50"] <= summary["latency_ms"]["max"] <= 1010 * summary["seconds"] + 50
    assert Path("tx.csv").read_text().startswith("format,session,elapsed_s")


def test_ctrl_c_ends_an_endless_stream_with_a_summary_on_both_ends(processes):
    rx, port = processes.listen("rx --once")
    tx = processes.start(f"tx --connect {port} --bitrate 1M --interval 0.2")
    read_until(tx.stdout, "blocks")
    tx.send_signal(signal.SIGINT)
    assert (finish(tx)[0], finish(rx)[0]) == (130, 0)
    assert b"delivered" in tx.stdout.readall()
    assert b"delivered" in rx.stdout.readall()


def test_a_payload_on_stdout_is_exact_with_figures_on(processes):
    data = random_file("in", 30_000)
    with open("in", "rb") as source:
        demo = processes.start("--input - --output - --interval 0.01", module="transceiver.demo", stdin=source)
    assert demo.stdout.readall() == data
    status, errors = finish(demo)
    assert status == 0
    assert "delivered" in errors


def test_empty_input_ends_at_once(processes):
    demo = processes.start("demo --input - --output out")
    assert finish(demo)[0] == 0
    assert Path("out").read_bytes() == b""


def test_a_killed_producer_ends_the_stream(processes):
    script = r"import os, time; os.write(1, b'begun\n'); time.sleep(600)"
    with subprocess.Popen([sys.executable, "-c", script], stdout=PIPE) as producer:
        demo = processes.start("demo --input - --output -", stdin=producer.stdout)
        assert demo.stdout.readline() == b"begun\n"
        producer.kill()
    assert finish(demo)[0] == 0


def test_a_reader_that_leaves_early_ends_the_link(processes):
    Path("zeros").write_bytes(bytes(10_000_000))  # far more than a pipe holds
    demo = processes.start("demo --input zeros --output -")
    assert demo.stdout.read(1) == b"\0"
    demo.stdout.close()
    status, errors = finish(demo)
    assert status == 1
    assert "closed it" in errors


def test_a_killed_sweep_resumes_to_the_same_counts_and_leaves_no_workers(processes):
    line = f"sweep {SMALL_FLAGS} --ebn0 0.5 --recovery resync --schedule paper --iterations 2 --blocks 500 --frames 32"
    sweep = processes.start(f"{line} --results cut.csv --workers 2")
    wait_until(lambda: Path("cut.csv").exists() and Path("cut.csv").read_text().count("\n") >= 2)
    sweep.kill()
    errors = sweep.stderr.readall()  # ends only once the workers have closed it too
    was_still_spawning = sys.platform != "linux" and b"spawn_main" in errors  # Python's own start of a worker complains
    assert b"Traceback" not in errors or was_still_spawning
    for name in ("cut", "whole"):
        assert finish(processes.start(f"{line} --results {name}.csv --summary {name}.json"))[0] == 0
    assert read_json("cut.json") == read_json("whole.json")
