"""What differs on another system or in another host, tried with stand-ins for it."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import SMALL, finish, needs_posix

from transceiver import sweep
from transceiver.base.errors import LinkError
from transceiver.link.tcp.packing import MessageParser, pack_message
from transceiver.link.tcp.session_messages import Abort
from transceiver.study.sweeps.cluster import _Cluster
from transceiver.system import disks


def test_on_macos_two_names_that_differ_in_case_are_one_file(cli, monkeypatch):
    monkeypatch.setattr(disks, "sys", SimpleNamespace(platform="darwin"))
    status, _, errors = cli("demo --blocks 1 --stats Run.csv --timeline run.csv")
    assert (status, "would overwrite" in errors) == (2, True)


@needs_posix
def test_on_macos_a_write_is_flushed_out_of_the_drives_cache(monkeypatch):
    calls = []
    monkeypatch.setattr(disks, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda *call: calls.append(call)))
    disks.make_durable(7)
    assert calls == [(7, 51)]


def test_a_sweep_needs_no_more_of_standard_error_than_write_and_flush(monkeypatch):
    monkeypatch.setattr(sys, "stderr", SimpleNamespace(write=len, flush=lambda: None))
    assert sweep(**SMALL, blocks=2, frames=1, workers=1)[0]["frames"] == 1


def test_a_dask_worker_on_another_python_is_named():
    client = SimpleNamespace(
        status="running",
        get_executor=lambda **_: None,
        nthreads=lambda: {"tcp://w": 1},
        run=lambda *_, **__: {"tcp://w": ("3", "99", "0")},
    )
    with pytest.raises(LinkError, match=r"tcp://w has Python 3\.99\.0"):
        _Cluster(client, "here").require_our_version()


def test_spawned_workers_do_not_import_the_users_signal_py(processes):
    Path("signal.py").write_text("raise SystemExit('the wrong signal')")
    Path("elsewhere").mkdir()
    Path("elsewhere/run.py").write_text(
        "from transceiver import sweep\nfrom transceiver.system import processes\n"
        "processes.can_fork = lambda: False\nsweep(block_size=64, blocks=2, frames=2, workers=2)"
    )
    assert finish(processes.start("", command=[sys.executable, os.path.join("elsewhere", "run.py")])) == (0, "")


def test_an_error_that_names_a_file_in_latin_1_reaches_the_peer():
    parser = MessageParser()
    parser.feed(pack_message(Abort("cannot write caf\udce9")))
    assert parser.next_message().reason == "cannot write caf\\udce9"
