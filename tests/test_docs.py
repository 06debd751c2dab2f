import dataclasses
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import ROOT, finish

from transceiver import Summary
from transceiver.cli.parsing.arguments import parse_arguments

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_options_page_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "make_options.py"))
    assert script["page"]() == (ROOT / "docs" / "options.md").read_text(encoding="utf-8")
    assert script["keywords"]() == script["KEYWORDS_FILE"].read_text(encoding="utf-8")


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
        is_special = "--help" in line or path.name == "files.md"  # that one shows a refusal
        assert is_special or parse_arguments(shlex.split(line)).command == line.split()[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "arguments", "pattern"),
    [
        ("fade_recovery.py", [], r"none +6\d .*\nresync +[345] .*\nretransmit +0 .*\nrepeat +0 "),
        ("own_algorithm_one.py", [], r"AlgorithmOne ([1-9].*)\npaper +\1"),
        ("own_cross_entropy.py", [], r"paper +0 bit errors, 20.0 (.|\n)*=1e-06\) +0 bit errors, \d\.\d iterations"),
        ("own_shift_back.py", [], r"look back 2: BLER 0.0.*\nlook back 0: BLER 0.[12]"),
        ("own_erasures.py", [], r"the threshold is between 0.65\d and 0.65\d"),
        ("own_bursts.py", [], r"none +BLER 0.0[1-9](.|\n)*repeat +BLER 0.000"),
        ("own_wrong_snr.py", [], r"-4 dB off: BER 0.[12](.|\n)*\+0 dB off: BER 0.0000"),
        ("zoo.py", ["--only", "outage-4"], r"mean share 0.8(.|\n)* 0 blocks lost"),
        ("paper/figures.py", [], r"fig04-waterfall(.|\n)*fig19-bursts(.|\n)*fig05a-more-iterations"),
        ("rate_vs_snr.py", ["rate.png", "3"], r"rate auto +1 +0\.7"),
    ],
)
def test_demos(script, arguments, pattern, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / "demos" / script), run_name="__main__")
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


NOT_RUN = {  # they need root, a second machine or minutes, have no command, or have a test of their own
    "README.md", "glossary.md", "contributing.md", "packets.md", "performance.md", "two-machines.md", "own-code.md",
    "transceiver.sigmf-ext.md", "library.md", "tutorial.md", "wire.md",
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("page", [path.name for path in PAGES if path.name not in NOT_RUN])
def test_a_page_opens_with_a_command_and_its_output(cli, page):
    shutil.copytree(ROOT / "demos", "demos")
    shutil.copy(ROOT / "README.md", "README.md")
    text = (ROOT / "docs" / page).read_text(encoding="utf-8").replace("\\\n", "")
    commands, quoted = re.search(r"((?:^    transceiver .*\n)+)\n```text\n((?:.*\n)+?)```", text, re.MULTILINE).groups()
    assert_quoted(quoted, "".join("".join(cli(line.split(maxsplit=1)[1])[1:]) for line in commands.splitlines()))


def test_the_wire_example_reads_a_greeting(processes):
    text = (ROOT / "docs" / "wire.md").read_text(encoding="utf-8")
    example, quoted = re.search(r"```python\n(.*?)```\n\n```text\n(.*?)```", text, re.S).groups()
    example = example.replace("7460", str(processes.listen("rx")[1]))
    assert_quoted(quoted, processes.start("", command=[sys.executable, "-c", example]).communicate()[0].decode())


def test_the_figures_page_defines_every_key_of_the_summary():
    page = (ROOT / "docs" / "figures.md").read_text(encoding="utf-8")
    keys = dataclasses.fields(Summary)
    defined = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", page.split("## The summary")[1], re.M)))
    assert {key.name for key in keys} <= set(defined)


def test_the_examples_of_own_code_run(capsys):
    exec(
        "\n".join(
            re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "own-code.md").read_text(encoding="utf-8"), re.S)
        ),
        {},
    )
    policys_rate, schedules_ber, channels_rate = map(float, capsys.readouterr().out.split())
    assert policys_rate == pytest.approx(60 / 63 / 3)
    assert schedules_ber < 1e-3
    assert 0.28 < channels_rate < 464 / 1500 + 0.003


def test_the_library_example_runs(capsys):
    text = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    example, quoted = re.search(r"```python\n(.*?)```\n\n```text\n(.*?)```", text, re.S).groups()
    exec(example, {})
    assert_quoted(quoted, capsys.readouterr().out)


def test_the_dvb_comparison_counts_the_modes_that_it_beats(capsys, monkeypatch):
    """The link here carries one bit a symbol at any SNR. tests/protocol sets the real one against the modes."""
    run = SimpleNamespace(correct_rate=1.0, gaussian_capacity=2.0, block_errors=0)
    monkeypatch.setattr("transceiver.run_link", lambda **_: run, raising=False)
    monkeypatch.setattr(sys, "argv", ["against_dvb.py"])
    runpy.run_path(str(ROOT / "demos" / "against_dvb.py"))
    out = capsys.readouterr().out
    assert "DVB-S2: above 4 of 28 modes; 22.5% of the closest, at 16.05 dB" in out
    assert "DVB-S2X: above 2 of 38 modes; 16.9% of the closest, at 19.57 dB" in out
