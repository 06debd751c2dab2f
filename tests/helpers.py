import contextlib
import json
import os
import random
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from channel.medium import Reception
from transceiver.link.receiver_loop import SingleLoop, drive, new_receiver
from transceiver.measure.meter import Meter
from transceiver.measure.summary import Summary
from transceiver.options.link_config import LinkConfig
from transceiver.options.run_plan import plan_run
from transceiver.protocol.receiver.demapper import demap
from transceiver.protocol.supplies import SeededStream

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SMALL = {"block_size": 500, "window": 6}
SMALL_FLAGS = "--block-size 500 --window 6"
SHELL_FUNCTION = f'transceiver() {{ "{sys.executable}" -m transceiver "$@"; }}'
_TIMINGS = ("seconds", "throughput_bps", "latency_ms", "config", "format", "snr_log", "network_round_trip_ms")


def simulate(*, drafts=True, rows=None, **options):
    """A whole link in a plain loop. The timeline is added to `rows`."""
    plan = plan_of(drafts=drafts, **options)
    meter = Meter(plan)
    if rows is not None:
        meter.write_rows_to(rows.extend)
    for progress in drive(new_receiver(plan), single_loop_of(plan), meter.record_reception):
        meter.record(progress)
    meter.close()
    return Summary.of(meter.tally, plan.config)


def plan_of(*, drafts=True, **options):
    return plan_run(LinkConfig.from_options(**options), lockstep=not drafts)


def single_loop_of(plan, air=None):
    return SingleLoop(plan, SeededStream(plan.config.code.block_size, plan.config.stream.seed), air)


def steps_of(plan):
    return drive(new_receiver(plan), single_loop_of(plan))


def traced(**options):
    """The timeline's rows, and the summary as JSON has it."""
    rows = []
    summary = simulate(rows=rows, **options)
    return rows, strict_json(summary.to_json())


def reception(header, samples, variances, flips):
    return demap(Reception(header, np.array(samples, np.float32), variances, flips))


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def read_json(name):
    return strict_json(Path(name).read_text())


def counts(summary):
    """All of a summary that does not depend on a clock."""
    figures = summary if isinstance(summary, dict) else strict_json(summary.to_json())
    return {name: value for name, value in figures.items() if name not in _TIMINGS}


def random_file(name, size):
    data = random.Random(size).randbytes(size)
    Path(name).write_bytes(data)
    return data


def folder_contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def read_until(pipe, pattern):
    seen = b""
    for line in pipe:
        seen += line
        match = re.search(pattern.encode(), line)
        if match:
            return match
    raise AssertionError(f"{pattern!r} never came: {seen!r}")


def finish(process, seconds=None):
    """The exit status and standard error, which must hold no traceback. By default it may take time to compile."""
    process.wait(seconds)
    errors = process.stderr.read().decode()
    assert "Traceback" not in errors
    return process.returncode, errors


needs_posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX")


def symlink_or_skip(name, target):
    """Windows lets only some users make one, and Wine says that it has made one when it has not."""
    with contextlib.suppress(OSError):
        os.symlink(target, name)
    if not os.path.islink(name):
        pytest.skip("it needs symbolic links")


def posix_signal(name):
    """Elsewhere, a number that no process can be sent."""
    return getattr(signal, name, -1)


class _Process(subprocess.Popen):
    def send_signal(self, number):
        if os.name != "posix":
            pytest.skip("it needs POSIX signals")
        super().send_signal(number)


class Processes:
    def __init__(self):
        self._started = []

    def start(self, line, *, module="transceiver", env=None, command=None, **options):
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        environment = {**os.environ, "PYTHONPATH": str(ROOT), **(env or {})}
        process = _Process(
            command or [sys.executable, "-m", module, *line.split()], env=environment, bufsize=0, **options
        )
        self._started.append(process)
        return process

    def shell(self, script, **options):
        """`transceiver` is the command under test."""
        if os.name != "posix":
            pytest.skip("it needs a POSIX shell")
        return self.start("", command=["bash", "-c", f"{SHELL_FUNCTION}\n{script}"], **options)

    def listen(self, line, host="127.0.0.1", **options):
        """Returns the process and the port that it took."""
        process = self.start(f"{line} --listen {host}:0", **options)
        return process, int(read_until(process.stderr, r"listening.*address\W+\S*:(\d+)")[1])

    def kill_all(self):
        for process in self._started:
            process.kill()
            with process:
                pass


OTHER_PROCESSORS = {"generic": "", "haswell": "+avx2,+fma,+bmi2"}  # each with its features


def assert_runs_as_compiled_for(processor, script):
    features = OTHER_PROCESSORS[processor]
    if features and not np._core._multiarray_umath.__cpu_features__.get("AVX2"):
        pytest.skip("this processor has no AVX2")
    path = os.pathsep.join([str(ROOT), str(ROOT / "tests")])
    environment = {**os.environ, "NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features, "PYTHONPATH": path}
    assert subprocess.run([sys.executable, "-c", script], env=environment, check=False).returncode == 0
