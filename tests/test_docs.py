import re
import runpy
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import ROOT, finish

from transceiver.cli.arguments import parse_arguments

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_options_page_is_current():
    page = runpy.run_path(str(ROOT / "docs" / "make_options.py"))["page"]()
    assert page == (ROOT / "docs" / "options.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere_and_commands_parse(path, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = path.read_text(encoding="utf-8").replace("\\\n", "")
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (path.parent / target).exists(), target
    for target, anchor in re.findall(r"\]\(([\w.-]*)#([^)]+)\)", text):
        headings = re.findall(r"^#+ (.*)", (path.parent / target if target else path).read_text(encoding="utf-8"), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    for line in re.findall(r"^(?:    |.*\| (?=transceiver [tr]x))?transceiver ([a-z]+ [^|#\n]*)", text, re.MULTILINE):
        assert parse_arguments(shlex.split(line)).command == line.split()[0]


@pytest.mark.parametrize(
    ("script", "arguments", "pattern"),
    [
        ("fade_recovery.py", [], r"none +6\d .*\nresync +[345] .*\nretransmit +0 .*\nrepeat +0 "),
        ("own_channel.py", [], r"60% erased: BER 0.0000(.|\n)*66% erased: BER 0.[1-5]"),
        ("rate_vs_snr.py", ["rate.png", "3"], r"rate auto +1 +0\.7"),
    ],
)
def test_demos(script, arguments, pattern, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / "demos" / script))
    assert re.search(pattern, capsys.readouterr().out)


def commands_and_output(page):
    """Each indented command, with the lines quoted after it."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8").replace("\\\n", "")
    return re.findall(r"^    transceiver (.*)\n(?:    .*\n)*(?:\n```text\n((?:.*\n)+?)```)?", text, re.MULTILINE)


def assert_quoted(quoted, out):
    for line in quoted.splitlines():
        assert re.search(".*".join(map(re.escape, line.split("..."))), out), f"{line!r} is not in:\n{out}"


def test_the_tutorial_prints_what_it_says(cli, processes):
    *alone, (receive, _), (send, quoted) = commands_and_output("tutorial.md")
    assert len(alone) == 6
    for command, lines in alone:
        status, out, _ = cli(command)
        assert status == 0
        assert_quoted(lines, out)
    receiver, port = processes.listen(receive)
    assert_quoted(quoted, cli(f"{send} --connect {port}")[1])
    assert finish(receiver)[0] == 0
    assert Path("copy.csv").read_bytes() == Path("curve.csv").read_bytes()


@pytest.mark.parametrize("page", ["figures.md", "rateless.md", "modulation.md", "timeline.md"])
def test_a_page_opens_with_a_command_and_its_output(cli, page):
    command, quoted = commands_and_output(page)[0]
    assert quoted
    assert_quoted(quoted, cli(command)[1])


def test_the_policy_example_runs(capsys):
    exec(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "policies.md").read_text(encoding="utf-8"), re.S)[0], {})
    assert float(capsys.readouterr().out) == pytest.approx(60 / 63 / 3)


def test_the_library_example_runs(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "library.md").read_text(encoding="utf-8"), re.S)
    exec(example, {})
    assert capsys.readouterr().out.startswith("0.32")


def test_the_dvb_comparison_counts_the_modes_that_it_beats(capsys, monkeypatch):
    """Of a link that carries one bit a symbol at any SNR. tests/protocol sets the real one against the modes."""
    run = SimpleNamespace(correct_rate=1.0, gaussian_capacity=2.0, block_errors=0)
    monkeypatch.setattr("transceiver.run_link", lambda **_: run, raising=False)
    monkeypatch.setattr(sys, "argv", ["against_dvb.py"])
    runpy.run_path(str(ROOT / "demos" / "against_dvb.py"))
    out = capsys.readouterr().out
    assert "DVB-S2: above 4 of 28 modes; 22.5% of the closest, at 16.05 dB" in out
    assert "DVB-S2X: above 2 of 38 modes; 16.9% of the closest, at 19.57 dB" in out
