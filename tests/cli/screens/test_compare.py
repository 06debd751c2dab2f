import re

import pytest
from helpers import SMALL_FLAGS, counts, finish, read_json, strict_json
from rich.console import Console
from terminal import Terminal

from transceiver.cli.screens import help_pages


def test_with_no_options_only_the_first_lane_propagates(cli):
    status, out, _ = cli("compare --summary s.json")
    wrong = {name: summary["block_errors"] for name, summary in read_json("s.json").items()}
    assert (status, wrong.pop("none")) == (0, 100 - 12)
    assert max(wrong.values()) <= 4
    assert "block 12 failed and every block since is wrong, which is error propagation" in out


def test_each_lane_counts_what_demo_does(cli):
    link = f"{SMALL_FLAGS} --ebn0 1 --fade 10:2:6 --blocks 40 --summary -"
    lanes = strict_json(cli(f"compare {link}")[1])
    flags = {name: f"--recovery {name}" for name in lanes} | {"extension": "--recovery none --max-window 12"}
    assert list(lanes) == ["none", "extension", "resync", "retransmit", "repeat"]
    for name, summary in lanes.items():
        assert counts(summary) == counts(strict_json(cli(f"demo {link} {flags[name]}")[1]))


def test_blocks_sent_again_are_those_of_the_paper(cli):
    """N'r + w - 1 for each retransmission."""
    out = cli("compare --ebn0 2 --fade 10:1:9 --blocks 30 --summary s.json")[1]
    assert read_json("s.json")["retransmit"]["retransmissions"] == 1
    assert re.search(r"retransmission +30 +0 +4 ", out)


def test_the_keys_work_on_every_lane(processes):
    terminal = Terminal(processes, "compare --ebn0 0.6 --pace 20 --summary s.json")
    terminal.expect("running")
    terminal.press("f")
    terminal.expect("every block since is wrong")
    terminal.expect_pattern(r" [2-9]\d wrong")  # by then even the widest window has passed the fade
    terminal.press("?")
    terminal.expect("What this screen shows")
    terminal.press("q")
    terminal.expect("latency p50/p99")
    assert finish(terminal.process)[0] == 0
    assert all(summary["heard_esn0_db"] < summary["esn0_db"] - 0.01 for summary in read_json("s.json").values())


@pytest.mark.parametrize("page", [help_pages.DASHBOARD, help_pages.COMPARE])
def test_help_fits_one_screen(page):
    assert len(Console(width=80).render_lines(help_pages.render_help(page, 80))) <= 24


def test_the_sentence_names_a_lane_that_failed(cli):
    """This fade is too deep for window extension."""
    out = cli("compare --ebn0 0.4 --fade 12:3:12 --blocks 40")[1]
    assert "resync, retransmission and selective repeat recovered, and window extension did not." in out
