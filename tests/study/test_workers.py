import shutil
import time
from pathlib import Path

import pytest
from helpers import ROOT, finish, free_port, read_until

from transceiver.study import frames, workers
from transceiver.study.point import Point


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(workers.sys, "platform", "win32")
    monkeypatch.setattr(workers.os, "cpu_count", lambda: 128)
    assert [workers.worker_count(wanted) for wanted in (None, 62, 8)] == [61, 61, 8]


def test_compiling_is_not_work(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(frames, "warm_up", lambda *_: clock.__setitem__(0, 10.0))
    assert frames.run_batch(Point.from_options(block_size=64, blocks=2), range(1)).counts.seconds == 0
    assert clock == [10]


@pytest.mark.parametrize("joins_late", [False, True])
def test_a_worker_of_another_version_is_refused_by_name(processes, joins_late):
    for package in ("channel", "transceiver"):
        shutil.copytree(ROOT / package, f"other/{package}", ignore=shutil.ignore_patterns("__pycache__"))
    with open("other/transceiver/__init__.py", "a") as file:
        file.write("__version__ = '0.0.7'\n")
    port, private = free_port(), "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    read_until(processes.start(f"scheduler {private} --port {port}", module="dask").stderr, "Scheduler at")
    line = f"sweep --block-size 64 --blocks 2 --frames 2 --scheduler tcp://127.0.0.1:{port}"
    if joins_late:
        read_until((sweep := processes.start(line)).stderr, "waiting_for_workers")
    other = {"PYTHONPATH": str(Path("other").absolute())}
    worker = processes.start(f"worker tcp://127.0.0.1:{port} {private} --no-nanny", module="dask", env=other)
    read_until(worker.stderr, "Registered to")
    status, errors = finish(sweep if joins_late else processes.start(line))
    assert status == 1
    assert "tcp://127.0.0.1" in errors.splitlines()[-1]
    assert "version 0.0.7" in errors
    assert not Path("results.csv").exists() or Path("results.csv").read_text().count("\n") == 1
