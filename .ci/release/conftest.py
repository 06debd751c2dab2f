"""Each release and today's code, as real programs. `.ci/check-release` sets RELEASES_FOLDER."""

import json
import os
import re
import subprocess
import sys

import pytest


class Version:
    def __init__(self, python, started, number=None):
        self._python = python
        self._started = started
        self.number = number  # None for today's code
        # Its name for the uniform schedule that clears every message at a shift, whose counts never change.
        self.uniform = "paper" if number in ("0.1.0", "0.2.0", "0.3.0") else "cleared"

    def start(self, line):
        # -I, so that neither version can import the other from the working folder or PYTHONPATH.
        command = [self._python, "-I", "-m", "transceiver", *line.split()]
        self._started.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True))
        return self._started[-1]

    def listen(self, line):
        process = self.start(f"{line} --once --listen 127.0.0.1:0")
        return process, int(re.search(r"listening.*:(\d+)", process.stderr.readline())[1])

    def run(self, line, status=0):
        return self.finish(self.start(line), status)

    def summary(self, line):
        self.run(f"{line} --summary summary.json")
        with open("summary.json") as file:
            return json.load(file)

    def evaluate(self, script, argument=None):
        """The script gets `argument` and sets `result`, both as JSON can hold them."""
        program = f"import json, sys\nargument = json.load(sys.stdin)\n{script}\nprint(json.dumps(result))"
        return json.loads(
            subprocess.check_output([self._python, "-I", "-c", program], input=json.dumps(argument), text=True)
        )

    @staticmethod
    def finish(process, status=0):
        errors = process.communicate()[1]
        assert process.returncode == status, errors
        return errors


@pytest.fixture
def started(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    processes = []
    yield processes
    for process in processes:
        process.kill()
        process.wait()


def release(number, started):
    return Version(f"{os.environ['RELEASES_FOLDER']}/{number}/venv/bin/python", started, number)


@pytest.fixture(params=["0.1.0", "0.2.0", "0.3.0", "0.4.0"])
def old(request, started):
    return release(request.param, started)


@pytest.fixture(params=["0.2.0", "0.3.0", "0.4.0"])
def since_0_2(request, started):
    """Give each release from 0.2.0 on."""
    return release(request.param, started)


@pytest.fixture(params=["0.3.0", "0.4.0"])
def since_0_3(request, started):
    """Give each release from 0.3.0 on."""
    return release(request.param, started)


@pytest.fixture
def since_0_4(started):
    """Give each release from 0.4.0 on."""
    return release("0.4.0", started)


@pytest.fixture
def new(started):
    return Version(sys.executable, started)
