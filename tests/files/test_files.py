import os
import time
from pathlib import Path

import pytest
from helpers import finish, needs_posix, random_file, read_until, wait_until

from transceiver import LinkError
from transceiver.files.reading import PayloadReader, open_input
from transceiver.files.writing import Output, write_file


def rewrite(keep_time=False):
    before = os.stat("in")
    with open("in", "r+b") as file:
        file.write(b"new")
    if keep_time:
        os.utime("in", ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("change", [rewrite, lambda: rewrite(keep_time=True), lambda: os.truncate("in", 15)])
def test_a_file_that_changes_while_it_is_read_is_refused(change):
    random_file("in", 20)
    time.sleep(0.02)  # past a tick of the file system's clock
    with open_input("in") as file:
        reader = PayloadReader(file)
        reader.read(10)
        change()
        with pytest.raises(LinkError, match="input changed"):
            list(iter(lambda: reader.read(10), b""))


@needs_posix
def test_one_that_is_only_renamed_is_not():
    data = random_file("in", 20)
    time.sleep(0.02)
    with open_input("in") as file:
        reader = PayloadReader(file)
        os.rename("in", "moved")
        assert b"".join(iter(lambda: reader.read(10), b"")) == data


def test_both_ends_fail_when_the_input_is_rewritten_in_a_transfer(processes):
    random_file("in", 3_000_000)
    rx, port = processes.listen("rx --once --output out --ebn0 3")
    tx = processes.start(f"tx --connect {port} --input in --bitrate 2M")
    wait_until(lambda: any(part.stat().st_size for part in Path().glob(".*.part")))  # so tx has begun to read
    rewrite()
    for status, errors in (finish(tx), finish(rx)):
        assert status == 1
        assert "input changed" in errors
    assert os.listdir() == ["in"]


def test_a_killed_process_leaves_a_part_that_the_next_run_clears_but_a_living_ones_stays(processes):
    random_file("in", 100_000)
    demo = processes.start("demo --input in --output out --bitrate 10k")
    read_until(demo.stderr, "link_started")
    with Output("out"):
        assert len(list(Path().glob(".out.*.part"))) == 2
    demo.kill()
    demo.wait()
    assert len(list(Path().glob(".out.*.part"))) == 1
    with Output("out"):
        pass
    assert os.listdir() == ["in"]


@pytest.mark.parametrize("output", ["out", "folder"])
def test_a_second_transfer_is_kept_in_a_folder_and_announced_in_a_file(processes, output):
    os.mkdir("folder")
    Path("folder/.received-20260101-000000-1.bin.0123abcd.part").touch()
    rx, port = processes.listen(f"rx --output {output} --ebn0 3")
    sent = [random_file(f"in{size}", size) for size in (10, 20)]
    for size in (10, 20):
        assert finish(processes.start(f"tx --connect {port} --input in{size}"))[0] == 0
    if output == "out":
        read_until(rx.stderr, "has replaced the one before")
        assert Path("out").read_bytes() == sent[1]
    else:
        wait_until(lambda: [path.read_bytes() for path in sorted(Path("folder").iterdir())] == sent)


@pytest.mark.parametrize("mode", [0o600, 0o751])
@needs_posix
def test_a_file_that_is_replaced_keeps_its_mode(mode):
    Path("out").touch()
    Path("out").chmod(mode)
    write_file("out", b"new")
    assert (Path("out").stat().st_mode & 0o777, Path("out").read_bytes()) == (mode, b"new")
