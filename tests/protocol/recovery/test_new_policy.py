"""A new policy is one class and one line that registers it."""

from helpers import SMALL_FLAGS, strict_json
from scripted import run_script, weak

from transceiver.protocol.recovery import POLICIES
from transceiver.protocol.recovery.policy import Deliver, Policy, Restart


class SkipFailed(Policy):
    """Give up a failed block at once, and send the rest of its window again."""

    def respond(self, block):
        return Restart(at=block.number + 1) if block.failed else Deliver()


def test_a_toy_policy_runs_everywhere(monkeypatch, cli):
    monkeypatch.setitem(POLICIES, "skip", SkipFailed)
    run = run_script(weak(2), recovery="skip")
    assert run.flagged == [2]
    assert run.sent[:7] == [(0, 0), (0, 1), (0, 2), (0, 3), (0, 4), (1, 3), (1, 4)]
    status, out, _ = cli(f"demo {SMALL_FLAGS} --ebn0 2 --fade 20:2:9 --blocks 40 --recovery skip --summary -")
    assert status == 0
    assert strict_json(out)["resyncs"] > 0
