"""What `dir`, `help` and a type checker know."""

import inspect
import sys
from pathlib import Path

import pytest
from helpers import ROOT, finish

import transceiver
from transceiver import UsageError, run_link, sweep, trace
from transceiver.options.definitions import OPTIONS


def test_dir_has_every_public_name_and_no_inner_module():
    assert {name for name in dir(transceiver) if not name.startswith("__")} == {
        *transceiver.__all__,
        "recovery",
        "schedules",
    }


@pytest.mark.parametrize(
    ("function", "own", "lacking"),
    [
        (run_link, {"pace", "packet_log", "input"}, set()),
        (sweep, {"frames", "terminate", "scheduler"}, {"duration", "bitrate"}),
        (trace, {"frame", "terminate"}, {"duration", "bitrate"}),
    ],
)
def test_a_signature_and_its_help_have_every_option(function, own, lacking):
    names = inspect.signature(function).parameters.keys()
    assert names >= own
    assert OPTIONS.keys() - names == lacking
    assert "    ebn0                SNR per information bit" in function.__doc__
    with pytest.raises(UsageError, match="did you mean ebn0"):
        function(ebno=1)


PROGRAM = """import numpy as np
from transceiver import plot, run_link, sweep, trace
run_link(ebn0=1, rate="1/2", blocks=np.int64(5), fade=[(1, 2, 3)]).blocks + 1
plot(sweep(ebn0=np.arange(3), recovery=["none", "resync"], frames=3))
plot(trace(frame=2))
run_link(ebno=1)
sweep(frame=1)
"""


@pytest.mark.slow
def test_mypy_refuses_a_misspelt_option(processes):
    Path("program.py").write_text(PROGRAM)
    mypy = processes.start("--follow-imports=silent program.py", module="mypy", env={"MYPYPATH": str(ROOT)})
    errors = [line for line in mypy.stdout.read().decode().splitlines() if ": error:" in line]
    assert [line.split(":")[1] for line in errors] == ["6", "7"]


def test_a_summary_and_a_trace_print_as_their_commands_do(cli):
    flags = "--block-size 100 --ebn0 0 --blocks 9"
    options = {"block_size": 100, "ebn0": 0, "blocks": 9}
    assert f"{trace(**options)}\n" == cli(f"trace {flags}")[1]
    assert str(run_link(**options)).splitlines()[1:6] == cli(f"demo {flags}")[1].splitlines()[-6:-1]


@pytest.mark.parametrize("arguments", [["script.py"], ["-m", "transceiver", "--version"]])
def test_a_file_that_hides_our_channel_is_named(processes, arguments):
    Path("channel.py").touch()
    Path("script.py").write_text(
        "try:\n    import transceiver\nexcept ImportError as error:\n    raise SystemExit(error)"
    )
    status, errors = finish(processes.start("", command=[sys.executable, *arguments]))
    assert (status > 0, "channel.py hides the package channel" in errors) == (True, True)


@pytest.mark.parametrize(
    ("function", "blocks"),
    [
        (run_link, "no end"),
        (sweep, "1,000 a frame, or all of a timed log"),
        (trace, "1,000 a frame, or all of a timed log"),
    ],
)
def test_help_gives_the_functions_own_defaults(function, blocks):
    assert f"this many blocks (default: {blocks})" in " ".join(function.__doc__.split())
