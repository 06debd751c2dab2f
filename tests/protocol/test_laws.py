"""The laws of the timeline, on drawn links. Each is then broken on purpose, to show that it can fail."""

import dataclasses
from pathlib import Path

import auditor
import pytest
from helpers import counts, read_json, simulate, strict_json, traced
from hypothesis import given, settings
from links import SYMBOL_RATE, links, seconds

from transceiver import run_link
from transceiver.cli.main import main
from transceiver.measure.accounts import TimeAccounts
from transceiver.measure.counted_symbols import CountedSymbols
from transceiver.measure.meter import Meter
from transceiver.options.link_config import LinkConfig
from transceiver.protocol.receiver.auto_budget import AutoBudget
from transceiver.protocol.receiver.deadline import Deadline
from transceiver.protocol.receiver.flow_control import FlowControl
from transceiver.protocol.timeline import Timeline
from transceiver.study.sweeps.frames import Frame
from transceiver.study.sweeps.point import Point

TIMES = ("feedback_delay", "round_trip", "deadline")


def on_drawn_links(law, drawn, *, quick, slow):
    """A test of the law on a few links, and a slow one on many."""

    @pytest.mark.parametrize("examples", [quick, pytest.param(slow, marks=pytest.mark.slow)])
    def test(examples):
        settings(max_examples=examples)(given(drawn)(law))()

    return test


def run_obeys_the_laws(options):
    auditor.audit(*traced(**options))


test_every_run_obeys_the_laws = on_drawn_links(run_obeys_the_laws, links(), quick=100, slow=500)


def units_do_not_matter(options):
    rows, summary = traced(**options)
    length = next(row["end"] - row["start"] for row in rows if row["event"] == "first")
    timed = options | {name: seconds(options[name] * length) for name in TIMES if name in options}
    assert traced(**timed)[0] == rows

    def halved(value):
        if isinstance(value, list | tuple):
            return list(map(halved, value))
        return (
            f"{float(value[:-1]) / 2!r}s"
            if isinstance(value, str) and value[0].isdigit() and value[-1] == "s"
            else value
        )

    faster = {name: halved(value) for name, value in timed.items()}
    faster |= {name: 2 * timed[name] for name in ("symbol_rate", "bitrate") if name in timed}
    fast_rows, fast_summary = traced(**faster)
    assert [row | {"symbol_rate": SYMBOL_RATE} for row in fast_rows] == rows
    assert fast_summary["goodput_bps"] == 2 * summary["goodput_bps"]


test_units_do_not_matter = on_drawn_links(units_do_not_matter, links(fixed=True), quick=30, slow=100)


def wiring_does_not_matter(options):
    """The reference decides one block at a time. tests/link/tcp adds TCP and the relay."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FlowControl, "batch", 1)
        rows, summary = traced(**options, drafts=False)
    for drafts in (False, True):
        same = []
        assert counts(simulate(**options, drafts=drafts, rows=same)) == counts(summary)
        assert same == rows
    if "bitrate" not in options:
        assert counts(run_link(**options, timeline="rows.jsonl")) == counts(summary)
        assert auditor.read_rows("rows.jsonl") == rows
        if "blocks" in options:
            point = Point(LinkConfig.from_options(**options))
            frame = Frame(point, point.config)
            same = []
            frame.meter.write_rows_to(same.extend)
            frame.run()
            assert same == rows


test_wiring_does_not_matter = on_drawn_links(wiring_does_not_matter, links(), quick=20, slow=120)


def where_it_stops_does_not_matter(options):
    """R̃ of a run is that of the same blocks in a longer one."""
    options = options | {"blocks": 40}
    summary = traced(**options)[1]
    rows, _ = traced(**options | {"blocks": 70})
    if summary["resyncs"] or summary["retransmissions"] or any(row["epoch"] for row in rows if row["block"] < 40):
        return
    symbols = auditor.length_of(row for row in rows if row["event"] in ("first", "repair") and row["block"] < 40)
    assert summary["effective_rate"] == summary["bits"] / symbols


test_where_it_stops_does_not_matter = on_drawn_links(
    where_it_stops_does_not_matter, links(outages=False), quick=30, slow=100
)


def flags_of(options):
    options = dict(options)
    points = options.pop("snr_trace", None)
    if points:
        Path("log.csv").write_text("time_s,snr\n" + "".join(f"{time[:-1]},{db}\n" for time, db in points))
        options["snr_trace"] = "log.csv"
    delays = options.pop("delays", None)
    if delays:
        Path("delays.json").write_text(str(delays))
        options["delays"] = "delays.json"
    fades = options.pop("fade", None)
    if fades:
        options["fade"] = ":".join(map(str, fades[0]))
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value is not None]


def the_parts_add_up(options):
    files = "--stats stats.jsonl --summary summary.json --timeline rows.csv --interval 0.03 --quiet"
    assert main(["demo", *files.split(), *flags_of(options)]) == 0
    summary = read_json("summary.json")
    auditor.the_parts_add_up(list(map(strict_json, Path("stats.jsonl").read_text().splitlines())), summary)
    auditor.audit(auditor.read_rows("rows.csv"), summary)


test_the_parts_add_up = settings(max_examples=30)(given(links(bitrates=False))(the_parts_add_up))

SOUND = {"block_size": 200, "esn0": 0, "symbol_rate": SYMBOL_RATE, "fade": [(20, 4, 12)], "round_trip": 6, "blocks": 70}
LATE = {"block_size": 200, "ebn0": 6, "symbol_rate": SYMBOL_RATE, "bitrate": 64_000, "deadline": 10, "blocks": 70}
OUTAGE = {  # it ends stuck, among the repairs of a block
    "block_size": 200,
    "recovery": "repeat",
    "symbol_rate": SYMBOL_RATE,
    "snr_trace": [("0s", 0), ("0.2s", -40), ("0.25s", -40)],
}


def spoil(method, change):
    """A method that runs as it did, and then has `change` applied to its object."""

    def spoilt(self, *arguments, **keywords):
        result = method(self, *arguments, **keywords)
        change(self)
        return result

    return spoilt


RETURN = {
    "block_size": 200,
    "rate": "auto",
    "symbol_rate": 10_000,
    "round_trip": "200ms",
    "snr_trace": [("0s", 3), ("1s", -100), ("4s", 3), ("12s", 3)],
}
BREAKS = {
    "the_air_is_exclusive": (
        SOUND | {"recovery": "repeat", "round_trip": 0},
        (Timeline, "send_repair", spoil(Timeline.send_repair, lambda t: vars(t).update(air_free=t.air_free - 1))),
    ),
    "the_air_idles_only_for_a_reason": (RETURN, (AutoBudget, "has_no_signal", True)),
    "deliveries_resume": (RETURN, (AutoBudget, "_longest_round", lambda *_: 10**6)),
    "cause_precedes_effect": (
        SOUND | {"recovery": "repeat", "bitrate": 9000},
        (Timeline, "start", lambda t, block=None: max(t.air_free, 0 if block is None else t.timing.ready(block))),
    ),
    "symbols_are_conserved": (OUTAGE, (CountedSymbols, "close", lambda *_, **__: None)),
    "idle_air_is_seen": (
        SOUND | {"bitrate": 9000},
        (TimeAccounts, "_advance_to", spoil(TimeAccounts._advance_to, lambda a: setattr(a._tally, "idle_symbols", 0))),
    ),
    "one_set_of_symbols": (
        SOUND, (CountedSymbols, "requested", spoil(CountedSymbols.requested, lambda c: c._channel.forget_epoch(0))),
    ),
    "one_goodput": (
        LATE, (Meter, "close", spoil(Meter.close, lambda meter: setattr(meter.tally, "late_bits", 0))),
    ),
    "blocks_are_conserved": (
        SOUND, (Meter, "close", spoil(Meter.close, lambda meter: setattr(meter.tally, "undelivered_blocks", 0))),
    ),
    "shannon": (
        OUTAGE,
        (Meter, "close", spoil(Meter.close, lambda meter: setattr(meter.tally, "symbols_charged", 9000))),
    ),
    "the_deadline_holds": (SOUND | {"deadline": 9}, (Deadline, "_due", lambda *_: float("inf"))),
    "latency_is_that_of_the_rows": (SOUND, (Timeline, "restart", spoil(Timeline.restart, lambda t: t._born.clear()))),
}  # fmt: skip


@pytest.mark.parametrize("law", auditor.LAWS, ids=lambda law: law.__name__)
def test_each_law_of_one_run_can_fail(law, monkeypatch):
    options, patch = BREAKS[law.__name__]
    auditor.audit(*traced(**options))
    monkeypatch.setattr(*patch)
    run = traced(**options)
    with pytest.raises(AssertionError):
        auditor.audit(*run, laws=[law])


def test_units_can_matter(monkeypatch):
    units_do_not_matter(SOUND)
    timing = LinkConfig.timing

    def with_no_flight_in_blocks(config, **keywords):
        recovery = dataclasses.replace(config.recovery, round_trip=None)
        return timing(dataclasses.replace(config, recovery=recovery), **keywords)

    monkeypatch.setattr(LinkConfig, "timing", with_no_flight_in_blocks)
    with pytest.raises(AssertionError):
        units_do_not_matter(SOUND)


def test_wiring_can_matter(monkeypatch):
    wiring_does_not_matter(SOUND)
    monkeypatch.setattr(
        FlowControl, "_lacking", lambda f, needed: max(needed + f._stream.drafts - f._timeline.granted, 0)
    )
    with pytest.raises(AssertionError):
        wiring_does_not_matter(SOUND)


def test_where_it_stops_can_matter(monkeypatch):
    options = SOUND | {"recovery": "repeat"}
    where_it_stops_does_not_matter(options)
    close = CountedSymbols.close
    monkeypatch.setattr(CountedSymbols, "close", lambda counted, now, **_: close(counted, now, charge_all=True))
    with pytest.raises(AssertionError):
        where_it_stops_does_not_matter(options)


def test_the_parts_can_fail_to_add_up(monkeypatch):
    the_parts_add_up(SOUND)
    monkeypatch.setattr("transceiver.measure.tally.Tally.__sub__", lambda total, _: total)
    with pytest.raises(AssertionError):
        the_parts_add_up(SOUND)
