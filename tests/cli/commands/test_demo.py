import csv
import io
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import ROOT, SMALL, SMALL_FLAGS, counts, finish, plan_of, read_json, simulate, strict_json
from rich.cells import cell_len
from rich.console import Console
from terminal import Terminal

from transceiver import run_link
from transceiver.cli.output.folding import fitted
from transceiver.cli.screens.dashboard import Dashboard
from transceiver.cli.screens.keys import channel_bindings, pause_binding, recovery_bindings
from transceiver.cli.screens.panels import headline
from transceiver.cli.screens.story import story_of
from transceiver.files.table_text import table_text
from transceiver.link.channel_controls import ChannelControls
from transceiver.link.memory_link import MemoryLink
from transceiver.measure.status import DeliveryMark, ReceiverView, ReportedStatus
from transceiver.measure.tally import Tally
from transceiver.options.link_config import LinkConfig
from transceiver.protocol.receiver.progress import RecoveryEvent

FADED = f"demo {SMALL_FLAGS} --ebn0 1.5 --fade 20:3:6 --blocks 60"
SUMMARY_KEYS = {
    *("blocks", "bits", "bit_errors", "block_errors", "raw_ber", "ebn0_db", "esn0_db", "resyncs", "retransmissions"),
    *("repairs", "mean_window", "mean_iterations", "symbols_sent", "effective_rate", "capacity", "throughput_bps"),
    *("latency_blocks", "latency_ms", "config"),
}


def test_the_summary_has_the_promised_keys_and_repeats_the_run(cli):
    status, out, _ = cli(f"{FADED} --summary -")
    summary = strict_json(out)
    assert status == 0
    assert summary.keys() >= SUMMARY_KEYS
    assert (summary["ebn0_db"], summary["retransmissions"]) == (1.5, 1)
    assert counts(run_link(**summary["config"])) == counts(summary)


def test_figures_before_the_first_block_are_strict_json():
    summary = strict_json(ReportedStatus(plan_of(ebn0=float("inf"))).summary().to_json())
    assert (summary["blocks"], summary["effective_rate"], summary["latency_ms"]["p99"]) == (0, None, None)


@pytest.mark.parametrize("name", ["stats.csv", "stats.jsonl"])
def test_intervals_add_up_to_the_run(cli, name):
    _, out, _ = cli(f"{FADED} --bitrate 100k --interval 0.05 --stats {name}")
    lines = Path(name).read_text().splitlines()
    rows = list(csv.DictReader(lines) if name.endswith("csv") else map(strict_json, lines))
    assert sum(int(row["blocks"]) for row in rows) == 60
    assert out.count("requests") == len(rows) > 1


def test_events_tell_the_story(cli):
    cli(f"{FADED} --max-window 8 --log events --log-json")
    events = [strict_json(line)["event"] for line in Path("events").read_text().splitlines()]
    assert list(dict.fromkeys(events)) == ["link_started", "window_extended", "retransmit", "link_stopped"]


def test_a_negative_exponent_is_a_value(cli):
    assert strict_json(cli(f"demo {SMALL_FLAGS} --ebn0 -1e-1 --blocks 1 --summary -")[1])["ebn0_db"] == -0.1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("demo --ebn0 nan", "not a number"),
        ("demo --ebn0 0,5", "with a point"),
        ("demo --fade 1:2", "START:LENGTH:DB"),
        ("demo --input missing", "no such file"),
        ("demo --input . ", "is a directory"),
        ("demo --input mine --output no/such/folder", "cannot write"),
        ("demo --input mine --summary mine", "would overwrite"),
        ("demo --input mine --output - --summary -", "would overwrite"),
        ("demo --input mine --blocks 5", "sets the length"),
        ("demo --input mine --block-size 17", "CRC"),
        ("demo --output out", "needs an --input"),
        ("demo --blocks 1 --summary no/such/folder", "cannot write"),
        ("demo --input \x1b[2J", "\\x1b[2J"),
        ("tx --ebn0 1", "given at rx"),
        ("rx --block-size 500", "given at tx"),
        ("rx --window 0", "window"),
        ("tx --timeout 0", "timeout"),
        ("sweep --ebn0 1:0:1", "leads away"),
        ("sweep --ebn0 0:1:1e-9", "more than"),
        ("sweep --results mine", "not a results file"),
        ("", "COMMAND"),
    ],
)
def test_bad_usage_is_named_and_harms_nothing(cli, line, cause):
    Path("mine").write_text("precious")
    status, _, errors = cli(line)
    assert (status, errors.count("\n")) == (2, 1)
    assert cause in errors
    assert (os.listdir(), Path("mine").read_text()) == (["mine"], "precious")


def test_help_imports_nothing_heavy():
    script = "import sys, transceiver.cli.main as m; m.parse_arguments(['demo']); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert not {"numpy", "numba", "trio", "rich", "structlog"} & set(modules)


@pytest.mark.parametrize(("window", "widest"), [(1, 1), (3, 6), (6, 12), (14, 20), (64, 64)])
def test_the_dashboard_fits_80_by_24(window, widest):
    monitor = ReportedStatus(plan_of(window=window, max_window=widest))
    incidents = (RecoveryEvent("repair", 10**9, 10**6),) * 8
    view = ReceiverView(
        "\x1b[2J[red]",
        -4.0,
        10**9,
        (12.5,) * widest,
        (DeliveryMark(20.0, False), DeliveryMark(1.0, True)) * 48,
        incidents,
        99,
    )
    dashboard = Dashboard(monitor)
    for seconds in range(1, 50):
        monitor.accept_report(
            Tally(seconds=seconds, blocks=10**12, bits=10**15 * seconds, symbols_charged=seconds), view
        )
        console = Console(file=io.StringIO(), width=80)
        console.print(dashboard.render(["q quit"] * 20, 80))
    lines = console.file.getvalue().splitlines()
    assert len(lines) == 24
    assert max(map(cell_len, lines)) <= 80
    assert "\x1b" not in lines[0]


async def test_keys_steer_the_link():
    link = MemoryLink(LinkConfig.from_options(esn0=-4))
    bindings = [
        *channel_bindings(ChannelControls([link.channel]), link.plan.config.stream),
        *recovery_bindings(link.controls, link.status, is_recorded=False),
        pause_binding([link.controls]),
    ]
    press = {key: binding.action for binding in bindings for key in binding.keys}
    for key in "++-fm ":
        press[key]()
    assert [link.channel._medium.esn0_db_at(time) for time in (0, 71_999, 72_000)] == pytest.approx([-7.9, -7.9, -3.9])
    assert (link.controls.recovery, link.controls.is_paused) == ("none", True)


@pytest.mark.parametrize(("key", "status"), [("q", 0), ("\x03", 130)])
def test_the_dashboard_on_a_terminal(processes, key, status):
    terminal = Terminal(processes, "demo --pace 40")
    terminal.expect("window grew")
    for mode in ("none", "resync", "repeat", "retransmit"):
        terminal.press("fm")
        terminal.expect(f"m{mode}\x1b")
    terminal.press(" ")
    terminal.expect("paused")
    terminal.press(key)
    terminal.expect("mean iterations")
    assert terminal.process.wait(60) == status
    assert b"\x1b[?1049l" in terminal.seen
    assert b"\x1b[?25h" in terminal.seen
    assert terminal.has_its_settings


def test_the_dashboard_changes_no_count(processes):
    terminal = Terminal(processes, f"{FADED} --summary shown.json")
    terminal.expect("mean iterations")
    assert b"Sliding window" in terminal.seen
    assert counts(read_json("shown.json")) == counts(simulate(**SMALL, ebn0=1.5, fade=[(20, 3, 6)], blocks=60))


def test_without_a_terminal_it_prints_lines_and_ctrl_c_prints_the_summary(processes):
    demo = processes.start("demo --interval 0.1")
    assert b"blocks" in demo.stdout.readline()
    demo.send_signal(signal.SIGINT)
    assert finish(demo)[0] == 130
    assert b"mean iterations" in demo.stdout.readall()


def test_the_demo_as_it_starts_shows_a_stall_and_its_cure_and_says_what_to_press(processes):
    terminal = Terminal(processes, "demo --pace 30")
    terminal.expect("a retransmission cured it. Press m to let errors propagate.")
    terminal.press("m")
    terminal.expect("Error propagation: each wrong block")


@pytest.mark.parametrize("mode", ["none", "resync", "retransmit", "repeat"])
@pytest.mark.parametrize("cure", [None, "resync", "retransmit", "repair"])
@pytest.mark.parametrize(("llr", "wrong"), [(20, False), (2, False), (2, True), (20, True)])
def test_every_line_of_the_story_fits_80_columns(mode, cure, llr, wrong):
    incidents = (RecoveryEvent(cure, 1, 1),) if cure else ()
    story = story_of(
        ReceiverView(mode, window=(llr,), delivered=(DeliveryMark(llr, wrong),) * 3, incidents=incidents), 10
    )
    assert 0 < len(story) <= 78
    assert ("Error propagation" in story) == (wrong and mode == "none")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("demo --ebno 1", "did you mean --ebn0?"),
        ("demo --blocksize 500", "did you mean --block-size?"),
        ("sweep --duration 120", "--duration is an option of demo, compare, tx, and not of sweep: a frame lasts"),
        ("tx --pace 6", "--pace is given at rx or at a relay, not at tx"),
        ("channel --connect 1 --window 4", "--window is given at rx, not at channel"),
        ("dmeo", "did you mean demo?"),
        ("demo --recovery resink", "did you mean resync?"),
        ("demo --block-size 8,000", "write it with no commas, as 8000"),
        ("sweep --block-size 8,000", "write a number with no commas"),
        ("demo --ebn0 0,5", "write decimals with a point"),
        ("demo --fade 12", "'12' is not START:LENGTH:DB"),
        ("plot a.csv a.png", "name the picture with --output a.png"),
    ],
)
def test_a_slip_of_the_keyboard_is_named(cli, line, message):
    status, _, errors = cli(line)
    assert (status, message in errors) == (2, True)


def test_the_papers_word_for_a_recovery_is_taken_and_one_of_a_thing_is_singular(cli):
    out = cli(f"{FADED} --recovery retransmission")[1]
    assert "0 resyncs, 1 retransmission, 0 repairs" in out


def test_the_common_options_come_first_in_the_help(cli):
    flags = re.findall(r"^  (--[\w-]+)", cli("demo --help")[1], re.MULTILINE)
    assert {"--ebn0", "--fade", "--recovery", "--blocks"} <= set(flags[:9])


def test_a_narrow_terminal_splits_no_word_no_number_and_no_row(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    line = "channel    Eb/N0 1.00 dB from the energy received and Es/N0 -3.77 dB, raw BER 0.182"
    folded = fitted(line, SimpleNamespace(isatty=lambda: True), indent=11).splitlines()
    assert (max(map(len, folded)) <= 40, " ".join(folded).split()) == (True, line.split())
    assert not any(part.lstrip().startswith("dB") for part in folded)
    table = table_text(("point", "frames", "BER [95%]"), [("p1", 20, "1e-2 [1e-3, 1e-1]"), ("p2", 20, "< 1e-3")], 30)
    assert table == "p1  frames 20\n    BER [95%] 1e-2 [1e-3, 1e-1]\np2  frames 20\n    BER [95%] < 1e-3"


@pytest.mark.parametrize(
    ("width", "height", "lines", "has_points"), [(80, 24, 24, False), (110, 24, 24, True), (80, 40, 40, True)]
)
def test_the_constellation_is_named_and_drawn_where_there_is_room(width, height, lines, has_points):
    monitor = ReportedStatus(plan_of(modulation="auto"))
    monitor.accept_report(
        Tally(), ReceiverView("repeat", 19.0, modulation="1024qam-19db", points=(0.0, 0.0, 1.55, 1.55, 9.0, 9.0))
    )
    console = Console(file=io.StringIO(), width=width)
    console.print(Dashboard(monitor).render([], width, height))
    text = console.file.getvalue()
    assert "1024QAM shaped" in text
    assert len(text.splitlines()) == lines
    assert sum("\u2800" < letter <= "\u28ff" for letter in text) == 2 * has_points


def test_the_dashboard_names_error_propagation_and_its_headline_fits(processes):
    terminal = Terminal(processes, "demo --block-size 1000 --modulation 1024qam --rate 3/4 --esn0 10 --pace 50")
    terminal.expect("◀ error propagation")
    terminal.press("q")
    assert finish(terminal.process)[0] == 0
    monitor = ReportedStatus(plan_of(block_size=200_000, modulation="1024qam", rate="31/40", ebn0=-10))
    assert headline(monitor, monitor.view(), 80, "retransmit").cell_len < 80
