import math

import auditor
import pytest
from helpers import SMALL, counts, simulate, traced
from hypothesis import given, settings
from links import links
from scripted import GOOD, WEAK, run_script, weak

from transceiver import UsageError, run_link
from transceiver.options.parsers import recovery as own_policy
from transceiver.protocol.recovery.recovery_config import POLICIES
from transceiver.recovery import Deliver, HoldBack, Policy, Repair, Restart


def answering(answer):
    class Mine(Policy):
        def respond(self, block):
            return answer(block)

    return Mine


def test_a_policy_decides_what_is_sent():
    run = run_script(
        weak(2), recovery=answering(lambda block: Restart(block.number + 1) if block.failed else Deliver())
    )
    assert run.flagged == [2]
    assert run.sent[:7] == [(0, 0), (0, 1), (0, 2), (0, 3), (0, 4), (1, 3), (1, 4)]


def test_it_sees_the_figures_across_the_window():
    seen = []
    run_script(weak(2), recovery=answering(lambda block: seen.append(block) or Deliver()))
    assert seen[1].mean_abs_llrs == pytest.approx((GOOD, WEAK, GOOD), abs=0.01)
    assert seen[1].soft_bers[1] == pytest.approx(1 / (1 + math.exp(WEAK)), rel=0.01)


def test_it_sees_every_block_and_may_have_a_plain_init():
    seen = []

    class Counting(Policy):
        def __init__(self):
            self.count = 0

        def respond(self, block):
            seen.append((block.number, self.count, self.window))
            self.count += 1
            return Deliver()

    summary = run_link(**SMALL, ebn0=3, blocks=300, recovery=Counting)
    assert seen == [(n, n, 6) for n in range(300)]
    assert summary.config["recovery"].startswith("Counting@")


@pytest.mark.slow
@settings(max_examples=40)
@given(links())
def test_a_copy_of_a_known_policy_counts_the_same_and_obeys_the_laws(options):
    rows, summary = traced(**options | {"recovery": type("Copy", (POLICIES[options["recovery"]],), {})})
    auditor.audit(rows, summary | {"config": summary["config"] | {"recovery": options["recovery"]}})
    assert counts(summary) == counts(simulate(**options))


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda block: None, "the actions are"),
        (lambda block: Deliver, "the actions are"),
        (lambda block: Restart(block.number - 1), "blocks 0 to 6"),
        (lambda block: Restart(block.number + 7), "blocks 0 to 6"),
        (lambda block: Repair(Restart(0.5)), "blocks 0 to 6"),
        (lambda block: HoldBack(), "64 blocks"),
        (lambda block: Repair(), "64 rounds"),
    ],
)
def test_an_impossible_action_names_the_policy(answer, cause):
    with pytest.raises(UsageError, match=f"the policy Mine .*{cause}"):
        run_link(**SMALL, ebn0=3, blocks=100, recovery=answering(answer))


def test_the_digest_follows_the_code_and_its_constants():
    def at(limit):
        return own_policy(answering(lambda block: Deliver() if block.number < limit else HoldBack()))

    assert at(1) == at(1) != at(2)
    assert at(1) != own_policy(answering(lambda block: Deliver()))


def test_a_name_alone_runs_nothing():
    with pytest.raises(UsageError, match="recovery must be one of"):
        run_link(blocks=1, recovery=str(own_policy(answering(print))))


LEAST_LLR = 10


def name_with(retries):
    kind = type("Tuned", (Policy,), {"retries": retries, "respond": _respond_by_llr})
    return own_policy(kind).name


def _respond_by_llr(self, block):
    return Deliver() if block.mean_abs_llr > LEAST_LLR else HoldBack()


def test_a_policy_has_another_name_when_a_constant_of_its_class_changes():
    assert name_with(2) == name_with(2) != name_with(3)


def test_a_policy_has_another_name_when_a_global_that_it_reads_changes(monkeypatch):
    before = name_with(2)
    monkeypatch.setitem(globals(), "LEAST_LLR", 11)
    assert name_with(2) != before
