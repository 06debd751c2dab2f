import csv
import gc
import multiprocessing
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import ROOT, finish, free_port, read_until, wait_until

from transceiver import sweep
from transceiver.study.sweeps import frames, workers
from transceiver.study.sweeps.point import Point


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(workers.processes, "MOST_IN_A_POOL", 61)
    monkeypatch.setattr(workers.processes, "usable_cores", lambda: 128)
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
    port = free_port()
    private = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    read_until(processes.start(f"scheduler {private} --port {port}", module="dask").stderr, "Scheduler at")
    line = f"sweep --block-size 64 --blocks 2 --frames 2 --scheduler tcp://127.0.0.1:{port}"
    if joins_late:
        waiting = processes.start(line)
        read_until(waiting.stderr, "waiting_for_workers")
    other = {"PYTHONPATH": str(Path("other").absolute())}
    worker = processes.start(f"worker tcp://127.0.0.1:{port} {private} --no-nanny", module="dask", env=other)
    read_until(worker.stderr, "Registered to")
    status, errors = finish(waiting if joins_late else processes.start(line))
    assert status == 1
    assert "tcp://127.0.0.1" in errors.splitlines()[-1]
    assert "version 0.0.7" in errors
    assert not Path("results.csv").exists() or Path("results.csv").read_text().count("\n") == 1


def test_a_scheduler_that_dies_is_named_in_one_line_and_the_library_can_use_one(processes):
    port = free_port()
    private = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    address = f"tcp://127.0.0.1:{port}"
    scheduler = processes.start(f"scheduler {private} --port {port}", module="dask")
    read_until(scheduler.stderr, "Scheduler at")
    read_until(processes.start(f"worker {address} {private} --no-nanny", module="dask").stderr, "Registered to")
    assert sweep(block_size=64, blocks=2, frames=3, scheduler=address)[0]["frames"] == 3

    endless = processes.start(f"sweep --block-size 64 --blocks 20 --frames 1e9 --quiet --scheduler {address}")
    wait_until(lambda: Path("results.csv").exists() and Path("results.csv").read_text().count("\n") > 1)
    scheduler.kill()
    status, errors = finish(endless)
    assert (status, errors) == (
        1,
        f"transceiver: the Dask scheduler at {address} was lost; run the sweep again to resume\n",
    )


TINY = {"block_size": 64, "blocks": 20, "workers": 2}


@pytest.mark.slow
def test_sweeps_in_two_threads_leave_each_other_and_the_process_alone():
    before = sys.modules["__main__"], gc.get_threshold(), csv.field_size_limit()
    with ThreadPoolExecutor(2) as threads:
        long = threads.submit(sweep, **TINY, frames=600, results="long.csv")
        short = threads.submit(sweep, **TINY, frames=1, results="short.csv")
    assert (long.result()[0]["frames"], short.result()[0]["frames"]) == (600, 1)
    assert (sys.modules["__main__"], gc.get_threshold(), csv.field_size_limit()) == before


def test_a_sweep_runs_in_a_process_that_may_have_no_children_and_has_no_standard_error(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    monkeypatch.setattr(sys, "stderr", None)
    assert sweep(**TINY, frames=2)[0]["frames"] == 2
