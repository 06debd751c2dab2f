import os
import signal

import pytest
from helpers import Processes
from hypothesis import HealthCheck, settings
from instant import hold_the_clock_while_decoding

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "agg"  # on a desktop, pyplot would reach for windows


if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)  # as under nohup; a handler is not handed on to the programs tested


def pytest_sessionstart(session):
    """Compile once, before the workers and the processes that they start would each do it."""
    if not hasattr(session.config, "workerinput"):
        from transceiver import run_link

        run_link(block_size=64, blocks=2)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A program takes a second or two to start, and most of these tests start several."""
    for item in items:
        if "processes" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TRANSCEIVER_PASSPHRASE", raising=False)


@pytest.fixture
def processes():
    started = Processes()
    yield started
    started.kill_all()


@pytest.fixture
def cli(capfd):
    """Run a command in this process. Returns its status, standard output and standard error."""
    from transceiver.cli.main import main

    def run(line, *more):
        capfd.readouterr()
        return main([*line.split(), *more]), *capfd.readouterr()

    return run


@pytest.fixture
def instant_decoding(monkeypatch, autojump_clock):
    """A whole link on trio's mock clock, on which decoding takes no time."""
    hold_the_clock_while_decoding(monkeypatch)
    return autojump_clock
