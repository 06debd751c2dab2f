"""Job control and flow control, on real pseudo-terminals."""

import os
import re
import signal
import sys
import time
from pathlib import Path

import pytest
from helpers import finish, free_port, random_file, read_json, read_until, wait_until
from terminal import Terminal

termios = pytest.importorskip("termios")

ENTER_SCREEN = "\x1b[?1049h"
LEAVE_SCREEN = "\x1b[?1049l"
DEMO = f"{sys.executable} -m transceiver demo --block-size 500 --pace 50 --ebn0 3 --interval 0.1"


@pytest.fixture
def shell(processes):
    """sh, because it does not put the terminal's modes right itself."""
    terminal = Terminal(processes, "", {"PS1": "ready> ", "ENV": ""}, command=["sh", "-i"])
    terminal.expect("ready> ")
    yield terminal
    os.close(terminal.master)  # a hangup for whatever is left


def is_line_mode(terminal):
    return bool(termios.tcgetattr(terminal.slave)[3] & termios.ICANON)


def test_ctrl_z_gives_the_terminal_back_and_fg_takes_it_again(shell):
    shell.press(f"{DEMO}\n")
    shell.expect("running")
    shell.press("\x1a")
    shell.expect("ready> ")
    assert LEAVE_SCREEN.encode() in shell.seen
    assert termios.tcgetattr(shell.slave) == shell.settings
    shell.press("bg\n")
    shell.expect("requests")
    assert shell.seen.count(ENTER_SCREEN.encode()) == 1
    shell.press("fg\n")
    shell.expect("running")
    wait_until(lambda: not is_line_mode(shell))
    shell.press("q")
    shell.expect("mean iterations")
    assert is_line_mode(shell)


def test_a_background_job_prints_lines(shell):
    shell.press(f"{DEMO} --blocks 20 &\n")
    shell.expect("mean iterations")
    assert b"requests" in shell.seen
    assert ENTER_SCREEN.encode() not in shell.seen


@pytest.mark.parametrize("display", ["", "--plain --interval 0.01 --log - --stats /dev/tty --summary /dev/stderr"])
def test_ctrl_s_holds_up_no_heartbeat(processes, display):
    data = random_file("in", 20_000)
    port = free_port()
    terminal = Terminal(processes, f"rx --listen {port} --once --output out --timeout 2 --ebn0 2 {display}")
    tx = processes.start(f"tx --connect {port} --input in --bitrate 40k --timeout 2 --interval 0.2")
    read_until(tx.stdout, "blocks")
    terminal.press("\x13")
    time.sleep(3)
    wait_until(Path("out").exists)
    terminal.press("\x11")
    terminal.expect("mean iterations")
    assert (finish(tx)[0], Path("out").read_bytes()) == (0, data)


def test_a_dropped_login_keeps_the_summary_and_the_recording_and_leaves_no_part(processes):
    random_file("in", 100_000)
    terminal = Terminal(processes, "demo --input in --output out --bitrate 50k --record r --summary s.json")
    while not re.search(rb": [1-9] blocks delivered", terminal.seen):
        terminal.expect("delivered")
    os.close(terminal.master)
    terminal.process.send_signal(signal.SIGHUP)  # the shell sends one too
    assert terminal.process.wait(60) == 130
    assert sorted(os.listdir()) == ["in", "r.sigmf-data", "r.sigmf-meta", "s.json"]
    assert read_json("s.json")["blocks"] > 0


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_narrow_encoding_gets_ascii_bars(processes, encoding):
    terminal = Terminal(processes, "demo --pace 50 --ebn0 2", {"PYTHONIOENCODING": encoding})
    terminal.expect("of capacity")
    assert b"?" not in re.sub(rb"\x1b\[[?0-9;]*\w", b"", terminal.seen).replace(b" ?  help", b"")
    assert b"=====" in terminal.seen
