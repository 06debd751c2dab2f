import os
import signal
from pathlib import Path

import pytest
from helpers import DATA, finish, needs_posix, posix_signal, read_json, read_until, strict_json, wait_until

DEMO = "transceiver demo --block-size 64 --blocks 2"


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "link", "all.jsonl", "-"])
def test_another_name_for_a_stream_is_appended_to(processes, name):
    Path("all.jsonl").write_text('{"earlier": 1}\n')
    os.symlink("/dev/stdout", "link")
    assert finish(processes.shell(f"{DEMO} --summary {name} >> all.jsonl"))[0] == 0
    earlier, summary = map(strict_json, Path("all.jsonl").read_text().splitlines())
    assert (earlier, summary["blocks"]) == ({"earlier": 1}, 2)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (f"{DEMO} --log /dev/full", "cannot write /dev/full: no space"),
        (f"{DEMO} > /dev/full", "cannot write standard output: no space"),
        (f"{DEMO} --summary s.json >&-", "cannot write standard output: it is closed"),
        ("transceiver demo --block-size 64 --interval 0.01 --stats /dev/full", "cannot write /dev/full"),
        (f"transceiver report {DATA}/results-format-1.csv > /dev/full", "no space"),
        ("transceiver --help > /dev/full", "no space"),
    ],
)
def test_text_that_cannot_be_written_is_a_message(processes, script, message):
    if "/dev/full" in script and not os.path.exists("/dev/full"):
        pytest.skip("this system has no /dev/full")
    status, errors = finish(processes.shell(script))
    assert status == 1
    assert message in errors.splitlines()[-1]
    assert "s.json" not in script or read_json("s.json")["blocks"] == 2


def test_a_redirection_onto_an_input_is_refused(processes):
    Path("in").write_text("precious")
    status, errors = finish(processes.shell("transceiver demo --input in >> in"))
    assert (status, Path("in").read_text()) == (2, "precious")
    assert "would overwrite" in errors


@pytest.mark.parametrize("number", [posix_signal("SIGHUP"), signal.SIGTERM])
def test_a_hangup_or_a_kill_ends_any_command_tidily(processes, number):
    relay, _ = processes.listen("channel --connect 1")
    sweep = processes.start("sweep --block-size 64 --blocks 8 --seconds 100 --workers 1 --summary s.json")
    wait_until(lambda: Path("results.csv").exists() and Path("results.csv").read_text().count("\n") > 1)
    for process in (relay, sweep):
        process.send_signal(number)
        assert finish(process)[0] == 130
    assert read_json("s.json")["points"][0]["stopped_by"] == "interrupted"


@needs_posix
def test_nohup_is_respected(processes):
    demo = processes.start(
        "demo --block-size 64 --blocks 9 --pace 20",
        preexec_fn=lambda: signal.signal(posix_signal("SIGHUP"), signal.SIG_IGN),
    )
    read_until(demo.stderr, "link_started")
    demo.send_signal(posix_signal("SIGHUP"))
    assert finish(demo)[0] == 0
