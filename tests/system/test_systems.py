"""What must be alike on Linux, Windows and macOS."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import finish, strict_json

from transceiver.cli.process.signals import Interrupts
from transceiver.system import pipes, tun
from transceiver.system.errors import reason


def test_the_null_device_is_not_the_pipe_that_the_summary_goes_to(processes):
    Path("in").write_bytes(b"hello")
    demo = processes.start(f"demo --input in --output {os.devnull} --summary - --block-size 200")
    assert strict_json(demo.stdout.read())["bits"] == 40
    assert finish(demo)[0] == 0


@pytest.mark.parametrize("separator", sorted({"/", os.sep}))
def test_a_name_that_ends_in_a_separator_is_a_folders(cli, separator):
    status, _, errors = cli(f"demo --block-size 64 --blocks 1 --summary nodir{separator}")
    assert (status, os.listdir()) == (2, [])
    assert "cannot write nodir" in errors


COUNTER = """
import pathlib, sys, time
from transceiver.system.file_locks import exclusive

print("ready", flush=True)
sys.stdin.read()
for _ in range(20):
    with exclusive("count"):
        count = int(pathlib.Path("count").read_text() or 0)
        time.sleep(0.005)
        pathlib.Path("new").write_text(str(count + 1))
        pathlib.Path("new").replace("count")
"""


def test_two_processes_take_turns_at_a_file_that_each_replaces(processes):
    counters = [processes.start("", command=[sys.executable, "-c", COUNTER], stdin=subprocess.PIPE) for _ in range(2)]
    for counter in counters:
        counter.stdout.readline()
    for counter in counters:
        counter.stdin.close()
    assert [finish(counter)[0] for counter in counters] == [0, 0]
    assert Path("count").read_text() == "40"


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGBREAK" if os.name == "nt" else "SIGHUP"])
def test_each_way_of_asking_to_stop_is_heard(name):
    interrupts = Interrupts()
    stops = []
    with interrupts.installed(), interrupts.calling(lambda: stops.append(name)):
        signal.raise_signal(getattr(signal, name))
    assert stops == [name]


def test_a_pipe_is_readable_when_it_has_bytes_and_at_its_end():
    reading, writing = os.pipe()
    assert pipes.can_be_polled(reading)
    assert not pipes.is_readable(reading)
    os.write(writing, b"x")
    assert pipes.is_readable(reading)
    os.read(reading, 1)
    assert not pipes.is_readable(reading)
    os.close(writing)
    assert pipes.is_readable(reading)
    os.close(reading)


def test_a_network_error_is_worded_in_english():
    assert reason(OSError(errno.EADDRINUSE, "Adresse wird bereits verwendet")) == "address already in use"


def test_where_there_are_no_tun_devices_the_message_says_so(cli, monkeypatch):
    monkeypatch.setattr(tun, "IS_AVAILABLE", False)
    status, _, errors = cli("demo --symbol-rate 1M --input tun://near")
    assert (status, errors) == (2, "transceiver: tun:// needs Linux: use udp://\n")
