import re
import runpy
import shlex
import sys

import pytest
from helpers import ROOT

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
    for line in re.findall(r"^(?:    |.*\| (?=transceiver [tr]x))?transceiver ([a-z]+ [^|#\n]*)", text, re.MULTILINE):
        assert parse_arguments(shlex.split(line)).command == line.split()[0]


@pytest.mark.parametrize(
    ("script", "arguments", "pattern"),
    [
        ("fade_recovery.py", [], r"none +6\d .*\nresync +[345] .*\nretransmit +0 .*\nrepeat +0 "),
        ("own_channel.py", [], r"60% erased: BER 0.0000(.|\n)*66% erased: BER 0.[1-5]"),
        ("rate_vs_snr.py", ["rate.png", "3"], r"rate auto +1 +0\.7"),
        ("against_dvb.py", ["dvb.png", "2"], r"wrong blocks: 0\nDVB-S2: above \d+ of 28"),
    ],
)
def test_demos(script, arguments, pattern, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / "demos" / script))
    assert re.search(pattern, capsys.readouterr().out)


def test_the_library_example_runs(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "library.md").read_text(encoding="utf-8"), re.S)
    exec(example, {})
    assert capsys.readouterr().out.startswith("0.32")
