"""Each release and today's code, as real programs. `.ci/check-release` sets RELEASES_FOLDER."""

import json
import os
import re
import subprocess
import sys

import pytest


class Version:
    def __init__(self, python, started, number=None):
        self._python, self._started, self.number = python, started, number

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


@pytest.fixture(params=["0.1.0", "0.2.0"])
def old(request, started):
    return Version(f"{os.environ['RELEASES_FOLDER']}/{request.param}/venv/bin/python", started, request.param)


@pytest.fixture
def second(started):
    """For what 0.1.0 did not have."""
    return Version(f"{os.environ['RELEASES_FOLDER']}/0.2.0/venv/bin/python", started, "0.2.0")


@pytest.fixture
def new(started):
    return Version(sys.executable, started)
