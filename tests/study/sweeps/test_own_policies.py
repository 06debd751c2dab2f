"""A user's policy in sweeps and traces."""

import os
import sys
from pathlib import Path

import pytest
from helpers import finish

from transceiver import UsageError, read_results, run_link, sweep, trace
from transceiver.recovery import Deliver, Policy, Restart

POINT = {"block_size": 100, "ebn0": 4, "blocks": 30}
SWEEP = POINT | {"frames": 1, "workers": 1}


class Every(Policy):
    """Restarts after so many blocks, counting from the last restart."""

    def __init__(self, limit=10):
        self.limit = limit
        self.seen = []

    def respond(self, block):
        self.seen.append(block.number)
        return Restart(at=block.number + 1) if len(self.seen) == self.limit else Deliver()


def test_an_instance_is_copied_afresh_at_each_restart_and_named_by_its_parameters():
    policy = Every(7)
    summary = run_link(**POINT, recovery=policy)
    assert (summary.resyncs, policy.seen) == (4, [])
    assert summary.config["recovery"].startswith("Every(limit=7)@")
    assert run_link(**POINT, recovery=Every(limit=7)).config["recovery"] == summary.config["recovery"]


def test_a_class_keeps_its_own_defaults_and_one_that_needs_more_asks_for_an_instance():
    class Needy(Every):
        def __init__(self, limit):
            super().__init__(limit)

    assert run_link(**POINT, recovery=Every).resyncs == 2
    with pytest.raises(UsageError, match=r"limit.*give an instance"):
        run_link(**POINT, recovery=Needy)


def test_rows_come_in_the_order_given_and_resume():
    limits = [12, 4, 25, 7]
    for _ in range(2):
        rows = sweep(**SWEEP, recovery=[Every(limit) for limit in limits], results="r.csv")
    assert [row["resyncs"] for row in rows] == [2, 7, 1, 4]
    assert list(rows[0])[:4] == ["recovery", "ber", "bler", "fer"]
    assert [row["frames"] for row in read_results("r.csv")] == [1] * 4


@pytest.mark.slow
def test_a_policy_that_reads_the_environment_never_resumes(caplog):
    class Outside(Policy):
        def respond(self, block):
            return Deliver() if "PATH" in os.environ else None

    for _ in range(2):
        sweep(**SWEEP, recovery=Outside, results="r.csv")
    assert len(read_results("r.csv")) == 2
    assert "uses os" in next(record.reason for record in caplog.records if record.msg == "policy_not_resumed")


class Mistaken(Policy):
    def respond(self, block):
        return block.faild


def test_a_mistake_comes_back_with_its_line():
    with pytest.raises(UsageError, match=r"AttributeError.*test_own_policies.py, line \d+.*return block.faild"):
        sweep(**SWEEP, recovery=Mistaken)
    with pytest.raises(AttributeError, match="faild"):
        run_link(**POINT, recovery=Mistaken)


def test_a_trace_runs_a_users_policy_on_the_frame_that_the_sweep_ran():
    options = POINT | {"ebn0": 0, "recovery": Every(5)}
    (row,) = sweep(**options, frames=2, workers=1)
    assert sum(sum(trace(**options, frame=frame).bit_errors) for frame in range(2)) == row["bit_errors"] > 0


MODULE = """
from transceiver.recovery import Deliver, Policy, Restart
STEP = 1
class Weak(Policy):
    limit = 20
    def respond(self, block):
        return Restart(block.number + 1) if block.number % (self.limit * STEP) == 9 else Deliver()
"""
SCRIPT = """
import threading, transceiver, mine
threading.Thread(target=threading.Event().wait, daemon=True).start()  # as in a notebook, so workers are spawned
mine.Weak.limit = 5
mine.STEP = 2
print(transceiver.sweep(recovery=mine.Weak, block_size=100, ebn0=4, blocks=45, frames=1, workers=1)[0]["resyncs"])
"""


def test_workers_run_what_was_passed_and_not_what_is_on_disk(processes):
    Path("mine.py").write_text(MODULE)
    Path("script.py").write_text(SCRIPT)
    script = processes.start("", command=[sys.executable, "script.py"])
    assert (finish(script)[0], int(script.stdout.read())) == (0, 4)
