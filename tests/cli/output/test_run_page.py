"""The page that --report writes."""

import base64
import re
import signal
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest
from helpers import SMALL_FLAGS, finish, needs_posix, random_file, read_until

from transceiver.measure.history import MAX_SAMPLES, RunHistory
from transceiver.measure.tally import Tally


class Page(HTMLParser):
    def __init__(self, name):
        super().__init__()
        self.tags = []
        self.addresses = []
        self.text = ""
        self.feed(Path(name).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f" {data}"


@needs_posix
def test_the_page_stands_alone_and_a_files_name_stays_text(cli):
    random_file("<b>&.bin", 5000)
    line = f"demo {SMALL_FLAGS} --symbol-rate 100k --esn0 0 --input <b>&.bin --report run.html"
    assert cli(line)[0] == 0
    page = Page("run.html")
    assert not {"b", "script"} & set(page.tags)
    assert all(address.startswith("data:") for address in page.addresses)
    pictures = [base64.b64decode(address.partition(",")[2]) for address in page.addresses if "image/png" in address]
    assert [picture[1:4] for picture in pictures] == [b"PNG", b"PNG"]
    for words in ("<b>&.bin", "verified, 5,000 bytes", "--symbol-rate 100000", "latency p50/p99 90/90 ms"):
        assert words in page.text


def test_compare_has_a_summary_for_each_lane(cli):
    assert cli(f"compare {SMALL_FLAGS} --blocks 10 --report run.html")[0] == 0
    page = Page("run.html")
    assert len(re.findall("Summary: ", page.text)) == 5
    assert "resync: resync; retransmission: retransmit" in page.text


def test_a_missing_extra_is_named_before_the_run(cli, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("transceiver.study.plots")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, out, errors = cli("demo --blocks 5 --report run.html")
    assert (status, out, "plot" in errors, Path("run.html").exists()) == (2, "", True, False)


def test_the_page_is_written_on_ctrl_c(processes):
    demo = processes.start(f"demo {SMALL_FLAGS} --pace 50 --interval 0.2 --report run.html")
    read_until(demo.stdout, r"[1-9]\d* blocks")
    demo.send_signal(signal.SIGINT)
    assert finish(demo, 120)[0] == 130
    assert Page("run.html").tags.count("img") == 2


@pytest.mark.parametrize("length", [100, 100_000])
def test_the_history_stays_small_and_covers_the_run_evenly(length):
    history = RunHistory(1)
    for now in range(1, length + 1):
        if now >= history.next_end(now - 1):
            history.report(Tally(air_symbols=now))
    times = [sample.air_symbols for sample in history.samples]
    assert min(length, MAX_SAMPLES // 2) <= len(times) <= MAX_SAMPLES
    assert times == list(range(times[0], length + 1, times[0]))
